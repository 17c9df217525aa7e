//! Working on a list with every core while using the results in order.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, OnceLock};
use std::thread;

/// With up to `width` threads, gives `consume` the result of `work` for each item in turn, up to the first for which `work`
/// gives `None`, and returns how many that was. Other threads work ahead of `consume`, so `work`
/// must have no effects.
pub fn map_while<'a, T: Sync, R: Send, E>(
    width: usize,
    items: &'a [T],
    work: impl Fn(&'a T) -> Option<R> + Sync,
    mut consume: impl FnMut(&'a T, R) -> Result<(), E>,
) -> Result<usize, E> {
    // The first item is done before any thread starts, so that stopping at once costs nothing.
    let Some(first) = items.first().and_then(&work) else {
        return Ok(0);
    };
    consume(&items[0], first)?;
    let items = &items[1..];

    let results: Vec<OnceLock<Mutex<Option<R>>>> = items.iter().map(|_| OnceLock::new()).collect();
    let (next, end) = (AtomicUsize::new(0), AtomicUsize::new(items.len()));
    let result_of = |index: usize| {
        results[index].get_or_init(|| {
            let result = work(&items[index]);
            if result.is_none() {
                end.fetch_min(index, Relaxed);
            }
            Mutex::new(result)
        })
    };
    let work_on_next = || {
        let index = next.fetch_add(1, Relaxed);
        (index < end.load(Relaxed)).then(|| result_of(index)).is_some()
    };
    thread::scope(|scope| {
        for _ in 0..helpers_for(items.len().min(width)) {
            // This thread works too, so a helper that cannot start only costs time.
            let _ = thread::Builder::new().spawn_scoped(scope, || while work_on_next() {});
        }
        for (index, (item, slot)) in items.iter().zip(&results).enumerate() {
            while slot.get().is_none() && work_on_next() {}
            let Some(result) = super::lock(result_of(index)).take() else {
                return Ok(1 + index);
            };
            consume(item, result).inspect_err(|_| end.store(0, Relaxed))?;
        }
        Ok(1 + items.len())
    })
}

/// The result of `work` for each item.
pub fn map<'a, T: Sync, R: Send>(
    width: usize,
    items: &'a [T],
    work: impl Fn(&'a T) -> R + Sync,
) -> Vec<R> {
    let mut all = Vec::with_capacity(items.len());
    let keep = |_, result| {
        all.push(result);
        Ok::<_, std::convert::Infallible>(())
    };
    let Ok(_) = map_while(width, items, |item| Some(work(item)), keep);
    all
}

pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

fn helpers_for(items: usize) -> usize {
    // Each helper holds a few folders open, and the limit on open files can be as low as 256.
    const MOST: usize = 15;
    match items {
        0 | 1 => 0,
        _ => (cores() - 1).min(items - 1).min(MOST),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn results_come_in_order_and_stop_at_the_first_refusal() {
        let items: Vec<usize> = (0..500).collect();
        let mut seen = Vec::new();
        let keep = |_: &usize, double: usize| {
            seen.push(double / 2);
            Ok::<_, ()>(())
        };
        let count = super::map_while(4, &items, |n| (n % 300 != 299).then_some(n * 2), keep);
        assert_eq!((count, &seen[..]), (Ok(299), &items[..299]));
    }
}
