(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (digit-sum n)
  (do ([n n (quotient n 10)]
       [sum 0 (+ sum (remainder n 10))])
      ((<= n 0) sum)))

(define (count-divisible limit)
  (do ([n 1 (+ n 1)]
       [count 0 (if (zero? (remainder n (digit-sum n))) (+ count 1) count)])
      ((> n limit) count)))

(printf "~a\n" (count-divisible size))
