(import (chezscheme))

(define size (string->number (cadr (command-line))))

(define (random-prose size)
  (let ([data (make-bytevector size)])
    (let loop ([i 0] [seed 1])
      (when (< i size)
        (let* ([seed (remainder (* seed 48271) 2147483647)]
               [draw (remainder seed 64)])
          (bytevector-u8-set! data i (cond [(zero? draw) 10] [(< draw 12) 32] [else (+ 97 (remainder draw 26))]))
          (loop (+ i 1) seed))))
    data))

(define (lines-and-words data)
  (let ([size (bytevector-length data)])
    (let loop ([i 0] [lines 0] [words 0] [inside #f])
      (if (< i size)
          (let* ([byte (bytevector-u8-ref data i)]
                 [lines (if (= byte 10) (+ lines 1) lines)])
            (cond
              [(<= byte 32) (loop (+ i 1) lines words #f)]
              [inside (loop (+ i 1) lines words #t)]
              [else (loop (+ i 1) lines (+ words 1) #t)]))
          (+ lines words)))))

(define data (random-prose size))
(do ([pass 0 (+ pass 1)]
     [total 0 (+ total (lines-and-words data))])
    ((= pass 100) (printf "~a\n" total)))
