(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (tak x y z)
  (if (< y x)
      (tak (tak (- x 1) y z) (tak (- y 1) z x) (tak (- z 1) x y))
      z))

(printf "~a\n" (tak (* 3 size) (* 2 size) (+ size 1)))
