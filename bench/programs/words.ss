(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define parts '#("ash" "birch" "cedar" "elm" "fir" "hazel" "juniper" "larch" "maple" "oak"
                 "pine" "poplar" "rowan" "spruce" "sycamore" "walnut" "willow" "yew" "alder" "beech"))

(define (count-names draws)
  (let ([counts (make-hashtable string-hash string=?)] [seed 1])
    (define (pick)
      (set! seed (remainder (* seed 48271) 2147483647))
      (vector-ref parts (remainder seed 20)))
    (do ([draws draws (- draws 1)]) ((zero? draws) counts)
      (let* ([a (pick)] [b (pick)] [c (pick)])
        (hashtable-update! counts (string-append a "-" b "-" c) add1 0)))))

(define total 0)
(let-values ([(names counts) (hashtable-entries (count-names size))])
  (vector-for-each
    (lambda (name count) (set! total (+ total (* (string-length name) count count))))
    names counts))
(printf "~a\n" total)
