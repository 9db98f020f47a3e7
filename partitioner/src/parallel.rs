//! Work on all threads outside a pass.

use std::sync::Mutex;

use crate::lock;

/// Does `work` on each item, with one thread for each bench, and gives the results in order.
pub(crate) fn in_parallel<B: Send, I, T: Send>(
    benches: &mut [B],
    items: impl Iterator<Item = I> + Send,
    work: impl Fn(I, &mut B) -> T + Sync,
) -> Vec<T> {
    let threads = items.size_hint().1.unwrap_or(usize::MAX);
    let (items, results) = (Mutex::new(items.enumerate().fuse()), Mutex::new(Vec::new()));
    let next = || lock(&items).next();
    let run = |bench: &mut B| {
        while let Some((index, item)) = next() {
            let result = work(item, bench);
            lock(&results).push((index, result));
        }
    };
    std::thread::scope(|scope| {
        let mut benches = benches.iter_mut().take(threads);
        let own = benches.next();
        // If the system refuses a thread, the others do its share.
        benches.for_each(|bench| {
            _ = std::thread::Builder::new().stack_size(8 << 20).spawn_scoped(scope, || run(bench))
        });
        own.into_iter().for_each(run);
    });
    let mut results = std::mem::take(&mut *lock(&results));
    results.sort_unstable_by_key(|&(index, _)| index);
    results.into_iter().map(|(_, result)| result).collect()
}
