(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (chain n steps)
  (cond
    [(= n 1) steps]
    [(even? n) (chain (quotient n 2) (+ steps 1))]
    [else (chain (+ (* 3 n) 1) (+ steps 1))]))

(define (longest n best)
  (if (zero? n)
      best
      (longest (- n 1) (max best (chain n 0)))))

(printf "~a\n" (longest size 0))
