(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (tabulate size f)
  (do ([result (make-vector size)] [i 0 (+ i 1)]) ((= i size) result)
    (vector-set! result i (f i))))

(define (matrix size f)
  (tabulate size (lambda (i) (tabulate size (lambda (j) (f i j))))))

(define (dot a b size)
  (do ([i 0 (+ i 1)]
       [sum 0 (+ sum (* (vector-ref a i) (vector-ref b i)))])
      ((= i size) sum)))

(define (multiply a b size)
  (let ([columns (matrix size (lambda (i j) (vector-ref (vector-ref b j) i)))])
    (matrix size (lambda (i j) (dot (vector-ref a i) (vector-ref columns j) size)))))

(define a (matrix size (lambda (i j) (remainder (+ i (* 2 j)) 7))))
(define b (matrix size (lambda (i j) (remainder (* i j) 5))))
(define product (multiply a b size))
(printf "~a\n" (dot (vector-ref product 1) (vector-ref product (- size 1)) size))
