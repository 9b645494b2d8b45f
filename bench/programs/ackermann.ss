(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (ackermann m n)
  (cond
    [(zero? m) (+ n 1)]
    [(zero? n) (ackermann (- m 1) 1)]
    [else (ackermann (- m 1) (ackermann m (- n 1)))]))

(printf "~a\n" (ackermann 3 size))
