(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (sum items total)
  (if (null? items)
      total
      (sum (cdr items) (+ total (car items)))))

(define (churn steps room batch total)
  (cond
    [(zero? steps) (sum batch total)]
    [(zero? room) (churn steps 100 '() (sum batch total))]
    [else (churn (- steps 1) (- room 1) (cons steps batch) total)]))

(printf "~a\n" (churn size 100 '() 0))
