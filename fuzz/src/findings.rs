//! Keeps the shortest input for each place that panics, and goes on, so that one fault does not hide the others.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::sync::Mutex;
use std::{env, fs};

/// The place and the message of the first panic on the present input.
static PANIC: Mutex<Option<(String, String)>> = Mutex::new(None);
/// The length of the input that is kept for each place.
static KEPT: Mutex<BTreeMap<String, usize>> = Mutex::new(BTreeMap::new());

/// Replaces libFuzzer's panic hook, which aborts.
pub fn collect() {
    panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(ToString::to_string).unwrap_or_default();
        PANIC.lock().unwrap().get_or_insert((place.replace(['/', ':'], "-"), panic.to_string()));
    }));
}

pub fn attempt(input: &[u8], target: impl FnOnce()) {
    _ = panic::catch_unwind(AssertUnwindSafe(target));
    let Some((place, message)) = PANIC.lock().unwrap().take() else { return };
    let mut kept = KEPT.lock().unwrap();
    if kept.get(&place).is_none_or(|&length| input.len() < length) {
        let folder = PathBuf::from(env::var_os("XCLEAVE_FUZZ_FINDINGS").unwrap_or_default());
        fs::write(folder.join(format!("panic-{place}")), input).unwrap();
        fs::write(folder.join(format!("panic-{place}.txt")), message).unwrap();
        kept.insert(place, input.len());
    }
}
