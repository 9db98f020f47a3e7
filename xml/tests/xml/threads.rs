//! The pool of threads, and the decompression that runs on it.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, mpsc};
use std::thread;

use xcleave_xml::ThreadPool;

pub fn pool(jobs: usize) -> ThreadPool {
    ThreadPool::new(NonZeroUsize::new(jobs).unwrap())
}

/// Keeps every worker busy until the result is dropped.
pub fn occupy(pool: &ThreadPool) -> Vec<mpsc::Sender<()>> {
    let started = Arc::new(Barrier::new(pool.jobs()));
    let occupy_one = |_| {
        let (started, (release, released)) = (Arc::clone(&started), mpsc::channel());
        assert!(pool.spawn(move || _ = (started.wait(), released.recv())));
        release
    };
    let releases = (1..pool.jobs()).map(occupy_one).collect();
    started.wait();
    releases
}

#[test]
fn one_job_has_no_worker() {
    let (pool, caller) = (pool(1), thread::current().id());
    assert!(!pool.spawn(|| {}));
    assert_eq!(pool.map(vec![1, 2], |n| (n, thread::current().id())), [(1, caller), (2, caller)]);
}

#[test]
fn map_keeps_the_order_on_as_many_threads_as_there_are_jobs() {
    let all_working = Barrier::new(3);
    let results = pool(3).map((0..30).collect(), |n: u32| {
        all_working.wait();
        (n, thread::current().id())
    });
    assert!(results.iter().map(|&(n, _)| n).eq(0..30));
    assert_eq!(results.iter().map(|&(_, id)| id).collect::<HashSet<_>>().len(), 3);
}

#[test]
fn map_and_help_need_no_idle_worker() {
    let (pool, (sender, receiver)) = (pool(3), mpsc::channel());
    let _busy = occupy(&pool);
    assert_eq!(pool.map(vec![1, 2, 3], |n| n * 2), [2, 4, 6]);
    pool.spawn_background(move || sender.send(thread::current().id()).unwrap());
    assert_eq!([pool.help(), pool.help()], [true, false]);
    assert_eq!(receiver.recv(), Ok(thread::current().id()));
}

#[test]
fn workers_can_map_and_outlive_a_panic() {
    let (pool, (sender, receiver)) = (pool(4), mpsc::channel());
    (0..4).for_each(|_| assert!(pool.spawn(|| std::panic::resume_unwind(Box::new(())))));
    for task in 0..200 {
        let (inner, sender) = (pool.clone(), sender.clone());
        pool.spawn(move || sender.send(inner.map(vec![task; 5], |n: u32| n + 1)).unwrap());
    }
    drop(sender);
    assert_eq!(receiver.iter().flatten().sum::<u32>(), 5 * (1..=200).sum::<u32>());
}

#[test]
fn a_worker_takes_the_turn_of_a_caller_that_waits() {
    let (pool, (sender, receiver)) = (pool(2), mpsc::channel());
    let _busy = occupy(&pool);
    assert!(pool.spawn(move || sender.send("done").unwrap()));
    assert!(receiver.try_recv().is_err());
    assert_eq!(pool.while_waiting(|| receiver.recv()), Ok("done"));
}

#[test]
fn other_threads_take_turns_within_the_jobs() {
    // With as many jobs as cores, that is left to the system.
    let most = if thread::available_parallelism().unwrap().get() > 1 { 1 } else { 4 };
    let (pool, at_work, all_there) = (pool(1), AtomicUsize::new(0), Barrier::new(4));
    let most_at_work = AtomicUsize::new(0);
    let work = || {
        for _ in 0..200 {
            most_at_work.fetch_max(at_work.fetch_add(1, SeqCst) + 1, SeqCst);
            thread::yield_now();
            at_work.fetch_sub(1, SeqCst);
            pool.while_waiting(|| all_there.wait());
        }
    };
    pool.while_waiting(|| {
        thread::scope(|scope| (0..4).for_each(|_| _ = scope.spawn(|| pool.in_turn(work))));
    });
    assert!((1..=most).contains(&most_at_work.into_inner()));
}
