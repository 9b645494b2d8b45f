(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (quantity order)
  (let ([n (remainder order 50)])
    (if (zero? n) (raise (cons 'empty order)) n)))

(define (price order)
  (+ (* 3 (quantity order)) 5))

(define (takings order total)
  (if (zero? order)
      total
      (takings (- order 1)
               (+ total (guard (refused [(eq? (car refused) 'empty) (- (cdr refused))])
                          (price order))))))

(printf "~a\n" (takings size 0))
