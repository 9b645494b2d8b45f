(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (tally draws)
  ;; The keys are fixnums, for which Chez's quickest table is sound.
  (let ([counts (make-eq-hashtable)])
    (let loop ([draws draws] [seed 1])
      (when (> draws 0)
        (let* ([seed (remainder (* seed 48271) 2147483647)]
               [key (* (remainder seed 50000) 1009)]
               [count (+ (hashtable-ref counts key 0) 1)])
          (if (= count 4)
              (hashtable-delete! counts key)
              (hashtable-set! counts key count))
          (loop (- draws 1) seed))))
    counts))

(define total 0)
(let-values ([(keys counts) (hashtable-entries (tally size))])
  (vector-for-each (lambda (key count) (set! total (+ total (* key count)))) keys counts))
(printf "~a\n" total)
