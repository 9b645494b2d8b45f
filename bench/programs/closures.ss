(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (range n items)
  (if (zero? n) items (range (- n 1) (cons n items))))

(define (adder n) (lambda (x) (+ x n)))
(define (scaler n) (lambda (x) (* x n)))
(define (compose f g) (lambda (x) (f (g x))))

(define (score items n)
  (let* ([shifted (map (compose (adder n) (scaler 3)) items)]
         [capped (map (lambda (x) (if (> x (* 2 n)) n x)) shifted)])
    (fold-left (lambda (total x) (+ total x)) 0 capped)))

(define items (range 500 '()))
(printf "~a\n" (fold-left (lambda (total n) (+ total (score items n))) 0 (range size '())))
