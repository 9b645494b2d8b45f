(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (escape-time cx cy)
  (let loop ([x 0.0] [y 0.0] [n 0])
    (if (and (< n 100) (fl<= (fl+ (fl* x x) (fl* y y)) 4.0))
        (loop (fl+ (fl- (fl* x x) (fl* y y)) cx) (fl+ (fl* 2.0 x y) cy) (+ n 1))
        n)))

(define (picture size)
  (let ([step (/ 2.5 size)] [total 0])
    (do ([row 0 (+ row 1)]) ((= row size) total)
      (do ([column 0 (+ column 1)]) ((= column size))
        (set! total (+ total (escape-time (- (* column step) 2.0) (- (* row step) 1.25))))))))

(printf "~a\n" (picture size))
