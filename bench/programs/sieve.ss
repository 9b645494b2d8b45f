(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define prime (make-vector (+ (* 100 size) 1)))

(define (fill i limit)
  (when (<= i limit)
    (vector-set! prime i #t)
    (fill (+ i 1) limit)))

(define (strike i step limit)
  (when (<= i limit)
    (vector-set! prime i #f)
    (strike (+ i step) step limit)))

(define (count-primes limit)
  (fill 0 limit)
  (let loop ([i 2] [count 0])
    (cond
      [(> i limit) count]
      [(vector-ref prime i)
       (strike (* i i) i limit)
       (loop (+ i 1) (+ count 1))]
      [else (loop (+ i 1) count)])))

(do ([pass 1 (+ pass 1)]
     [total 0 (+ total (count-primes (* 100 pass)))])
    ((> pass size) (printf "~a\n" total)))
