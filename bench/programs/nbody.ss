(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define bodies
  (list (vector 0.0 0.0 0.0 0.0 0.0 0.0 39.5)
        (vector 4.8 -1.2 -0.1 0.6 2.8 -0.03 0.038)
        (vector 8.3 4.1 -0.4 -1.0 1.8 0.01 0.011)
        (vector 12.9 -15.1 -0.2 1.1 0.9 -0.01 0.0017)
        (vector 15.4 -25.9 0.2 1.0 0.6 -0.03 0.002)))

(define (add! body i amount)
  (vector-set! body i (fl+ (vector-ref body i) amount)))

(define (accelerate body dx dy dz pull)
  (add! body 3 (fl* dx pull))
  (add! body 4 (fl* dy pull))
  (add! body 5 (fl* dz pull)))

(define (attract a others dt)
  (unless (null? others)
    (let* ([b (car others)]
           [dx (fl- (vector-ref b 0) (vector-ref a 0))]
           [dy (fl- (vector-ref b 1) (vector-ref a 1))]
           [dz (fl- (vector-ref b 2) (vector-ref a 2))]
           [square (fl+ (fl* dx dx) (fl* dy dy) (fl* dz dz))]
           [scale (fl/ dt (fl* square (flsqrt square)))])
      (accelerate a dx dy dz (fl* (vector-ref b 6) scale))
      (accelerate b dx dy dz (fl- (fl* (vector-ref a 6) scale))))
    (attract a (cdr others) dt)))

(define (advance bodies dt)
  (unless (null? bodies)
    (let ([body (car bodies)])
      (attract body (cdr bodies) dt)
      (add! body 0 (fl* dt (vector-ref body 3)))
      (add! body 1 (fl* dt (vector-ref body 4)))
      (add! body 2 (fl* dt (vector-ref body 5))))
    (advance (cdr bodies) dt)))

(do ([steps size (- steps 1)]) ((zero? steps))
  (advance bodies 0.01))
(for-each (lambda (body) (printf "~a\n" (exact (floor (fl* (vector-ref body 0) 1e6))))) bodies)
