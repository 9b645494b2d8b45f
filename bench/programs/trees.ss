(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (grow depth)
  (if (zero? depth)
      (cons #f #f)
      (cons (grow (- depth 1)) (grow (- depth 1)))))

(define (nodes tree)
  (if (car tree)
      (+ 1 (nodes (car tree)) (nodes (cdr tree)))
      1))

(define (churn count depth total)
  (if (zero? count)
      total
      (churn (- count 1) depth (+ total (nodes (grow depth))))))

(define kept (grow size))
(do ([depth 4 (+ depth 4)]) ((>= depth size))
  (printf "~a\n" (churn (ash 1 (- size depth)) depth 0)))
(printf "~a\n" (nodes kept))
