(import (chezscheme))

(define size (string->number (cadr (command-line))))

;; Chez has no generators; one-shot continuations are its way to switch stacks.
(define (generator body)
  (define return #f)
  (define (yield item)
    (call/1cc (lambda (k) (set! resume k) (return item))))
  (define (resume ignored)
    (body yield)
    (return #f))
  (lambda ()
    (call/1cc (lambda (k) (set! return k) (resume #f)))))

(define (count-to limit)
  (generator (lambda (yield) (do ([n 1 (+ n 1)]) ((> n limit)) (yield n)))))

(define (drain source f)
  (let ([item (source)])
    (when item
      (f item)
      (drain source f))))

(define (keep wanted? source)
  (generator (lambda (yield) (drain source (lambda (item) (when (wanted? item) (yield item)))))))

(define (transform f source)
  (generator (lambda (yield) (drain source (lambda (item) (yield (f item)))))))

(define numbers (count-to size))
(define kept (keep (lambda (n) (positive? (remainder n 3))) numbers))
(define odd (transform (lambda (n) (+ (* 2 n) 1)) kept))

(define total 0)
(drain odd (lambda (n) (set! total (+ total n))))
(printf "~a\n" total)
