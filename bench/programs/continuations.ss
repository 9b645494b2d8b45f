(import (chezscheme))

(define size (string->number (cadr (command-line))))

;; Delimited control from call/cc: `return` leads to whoever last entered the task.
(define return #f)

(define (enter thunk)
  (call/cc (lambda (k) (set! return k) (thunk))))

(define (transfer question)
  (call/cc (lambda (k) (return (cons question k)))))

(define (ask-all question left)
  (if (zero? left)
      0
      (let ([answer (transfer question)])
        (+ answer (ask-all answer (- left 1))))))

(define (start question)
  (enter (lambda () (let ([result (ask-all question 4)]) (return result)))))

(define (finish task)
  (if (pair? task)
      (finish (enter (lambda () ((cdr task) (+ (car task) 7)))))
      task))

(define (run tasks total)
  (if (zero? tasks)
      total
      (run (- tasks 1) (+ total (finish (start tasks))))))

(printf "~a\n" (run size 0))
