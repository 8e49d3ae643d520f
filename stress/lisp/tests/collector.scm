;;; What tandem-lisp adds to Scheme.
(define (statistic name) (cdr (assq name (gc-statistics))))

;;; A weak entry goes with its key, even if its value points to the key.
(define weak (make-weak-table))
(define key (list 'kept))
(define (add! key) (table-set! weak key (list key)) (make-weak-box key))
(define boxes (list (add! key) (add! (list 'lost))))
(define cycles (statistic 'cycles))
(collect-garbage)
(collect-garbage #t)
(show (table-keys weak) (table-count weak) (table-ref weak key) (map weak-box-empty? boxes)
      (weak-box-value (car boxes)) (>= (statistic 'cycles) (+ cycles 2)))

(define names (make-string-table))
(table-set! names (string #\a) 1)
(show (table-ref names "a") (table-delete! names "a") (table-ref names "a" 'gone))

;;; The main thread collects while it holds the mutex, so those that wait for it hold up no cycle.
(define mutex (make-mutex))
(define total '())
(define name (make-parameter 'none))
(define (count-up) (iterate 50 (lambda (i x) (with-mutex mutex (lambda () (set! total (cons i total))))) #f))
(define (start) (parameterize ((name 'given)) (spawn (lambda () (count-up) (name)))))
(define threads (with-mutex mutex (lambda () (let ((all (list (start) (start)))) (collect-garbage) all))))
(let ((results (map thread-join threads))) (show results (length total)))

;;; A cycle is printed with labels.
(define ring (list 1 2))
(set-cdr! (cdr ring) ring)
(show ring (list? ring) (/ 1 2) '|a b|)

;;; A coroutine's frames, deep or shallow, outlive a compaction and move between threads.
(define (descend n) (if (= n 0) '() (let ((x (list n))) (cons (coroutine-yield x) (descend (- n 1))))))
(define (dive n) (if (= n 0) (descend 2) (let* ((x (list n)) (rest (dive (- n 1)))) (cons (car x) rest))))
(define diver (make-coroutine dive))
(define (message-of thunk) (guard (e (#t (error-object-message e))) (thunk)))
(let* ((a (coroutine-resume diver 200))
       (b (thread-join (spawn (lambda () (collect-garbage #t) (coroutine-resume diver 1000)))))
       (c (begin (collect-garbage #t) (coroutine-resume diver 2000))))
  (show a b (apply + c) (coroutine-state diver)))
(for-each (lambda (thunk) (show (message-of thunk)))
          (list (lambda () (coroutine-resume diver 0))
                (lambda () (coroutine-yield 0))
                (lambda () (coroutine-resume (make-coroutine error) "from inside"))
                (lambda () (call/cc (lambda (k) (coroutine-resume (make-coroutine k) 0))))))

;;; What a suspended coroutine holds lives as long as the coroutine does.
(define holder (make-coroutine (lambda (n) (let ((x (list n))) (coroutine-yield (make-weak-box x)) x))))
(define held (coroutine-resume holder 7))
(define (is-gone?) (collect-garbage) (collect-garbage) (weak-box-empty? held))
(show (is-gone?))
(set! holder #f)
(show (is-gone?))

;;; A call that was compiled for a global's first procedure follows an assignment.
(define (first) 1)
(define (caller) (first))
(let ((before (caller))) (set! first (lambda () 2)) (show before (caller)))

;;; So does a call that was compiled as the read of a field.
(define-record-type cell (make-cell content) cell? (content content))
(define (contents x) (list (content x)))
(let ((before (contents (make-cell 1))) (message (message-of (lambda () (contents 5)))))
  (set! content -)
  (show before message (contents 5)))
