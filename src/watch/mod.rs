//! Runs that repeat when their files change.

mod snapshot;

use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use notify::event::{EventKind, ModifyKind};
use notify::{RecommendedWatcher, RecursiveMode, Watcher};
use snapshot::Snapshot;
use xcleave_partitioner::{Stamp, canonical};
use xcleave_workload::{ResultCache, WatchRun};
use xcleave_xml::lock;
use xcleave_xml::storage::Url;

use crate::files::StagingFolder;
use crate::target::write_file;
use crate::{Error, Handle, Run};

/// How often the files are looked at in case no event comes, as on a network file system.
const POLL: Duration = Duration::from_millis(250);
/// The same for objects, where each look is a request that is paid for.
const REMOTE_POLL: Duration = Duration::from_secs(2);
/// How long they must stay as they are before a run starts.
const DEBOUNCE: Duration = Duration::from_millis(10);
/// The pause between two polls is at least this many times as long as a poll, so a large folder costs little CPU.
const POLL_IDLE_FACTOR: u32 = 20;

/// Repeats runs when files change, and keeps the result of each part from one run to the next.
///
/// ```no_run
/// use xcleave::{Query, Run, Target, Watch};
///
/// let mut watch = Watch::new()?;
/// loop {
///     watch.observe("auction.xml");
///     let run = watch.attach(Run::new().input("auction.xml"));
///     match run.query(&Query::new("count(//item)"), Target::file("items.txt")) {
///         Ok(_) => watch.succeeded(),
///         Err(error) => eprintln!("{error}"),
///     }
///     watch.wait();
/// }
/// # Ok::<(), xcleave::Error>(())
/// ```
pub struct Watch {
    results: Arc<ResultCache>,
    temporary: Arc<Mutex<TemporaryState>>,
    seen: Snapshot,
    /// What the runs have read without being told to, such as modules and DTD files.
    discovered: BTreeSet<PathBuf>,
    /// When the last wait ended.
    woken: SystemTime,
    /// Absent where the system sends no events.
    watcher: Option<RecommendedWatcher>,
    events: (Sender<notify::Event>, Receiver<notify::Event>),
}

/// What has to be removed when the process ends.
struct TemporaryState {
    folder: Option<StagingFolder>,
    /// The runs since the last wait.
    runs: Vec<Handle>,
}

impl Watch {
    /// A watch that observes nothing yet. What it keeps lies in a temporary folder, and goes with it.
    pub fn new() -> Result<Watch, Error> {
        let folder = StagingFolder::create(&std::env::temp_dir())
            .map_err(|error| Error::system("cannot make a temporary folder", error))?;
        let events = channel();
        let sender = events.0.clone();
        // Opening a file is an event too, and a run must not wake the watch that made it.
        let forward = move |event: notify::Result<notify::Event>| {
            _ = event.ok().filter(|event| !event.kind.is_access()).map(|event| sender.send(event));
        };
        let results = Arc::new(ResultCache::new(folder.path().into()));
        let temporary = TemporaryState { folder: Some(folder), runs: Vec::new() };
        Ok(Watch {
            results,
            temporary: Arc::new(Mutex::new(temporary)),
            seen: Snapshot::default(),
            discovered: BTreeSet::new(),
            woken: SystemTime::now(),
            watcher: notify::recommended_watcher(forward).ok(),
            events,
        })
    }

    /// Has the next [`wait`](Self::wait) end once this file, or an XML file in this folder, is no longer as it is now.
    /// It need not exist. Call this before it is read.
    pub fn observe(&mut self, path: impl Into<PathBuf>) {
        let path = path.into();
        if Url::of(&path).is_some() {
            return self.seen.add(path);
        }
        let path = std::path::absolute(&path).unwrap_or(path);
        if let Some(watcher) = &mut self.watcher {
            // A save by rename replaces the file, so it is the folder that has to be watched. Polling
            // makes up for whatever cannot be.
            _ = match path.canonicalize().unwrap_or_else(|_| path.clone()) {
                folder if folder.is_dir() => watcher.watch(&folder, RecursiveMode::Recursive),
                file => watcher.watch(file.parent().unwrap_or(&file), RecursiveMode::NonRecursive),
            };
        }
        self.seen.add(path);
    }

    /// Lets a run use and add to the results of the runs before it. The files that it writes do not end a wait.
    pub fn attach(&self, mut run: Run) -> Run {
        run.watch = Some(WatchRun::begin(&self.results, run.settings.memory));
        lock(&self.temporary).runs.push(run.handle());
        run
    }

    /// Drops the results that the last run had no use for. After a failure they should stay: they
    /// may well fit again once the file is whole.
    pub fn succeeded(&self) {
        self.results.sweep();
    }

    /// Whether a run since the last wait has failed because an output is also one of its inputs, or another output.
    /// Waiting does not mend that.
    pub fn has_conflict(&self) -> bool {
        lock(&self.temporary).runs.iter().any(|run| run.files.claims.has_conflict())
    }

    /// Replaces a file whole, without ending a wait.
    pub fn write(&self, path: &Path, content: &[u8]) -> Result<(), Error> {
        let handle = Handle::new();
        lock(&self.temporary).runs.push(handle.clone());
        handle.transact(|files| write_file(path, content, files))
    }

    /// Returns once something that is observed, or that a run has read, has changed and come to rest. What was
    /// given to [`observe`](Self::observe) is not observed after that.
    pub fn wait(&mut self) {
        let runs = std::mem::take(&mut lock(&self.temporary).runs);
        let committed: Vec<_> = runs.iter().flat_map(Handle::committed).collect();
        committed.iter().for_each(|(path, stamp)| self.seen.ignore_own_write(path.clone(), *stamp));
        let mut is_written = self.observe_reads(&runs, &committed);
        let seen = std::mem::take(&mut self.seen);
        let mut present = loop {
            let start = Instant::now();
            let present = seen.retake();
            if is_written || present != seen {
                break present;
            }
            let poll = if seen.is_remote() { REMOTE_POLL } else { POLL };
            let deadline = Instant::now() + poll.max(POLL_IDLE_FACTOR * start.elapsed());
            while let Some(left) = deadline.checked_duration_since(Instant::now())
                && let Ok(event) = self.events.1.recv_timeout(left)
            {
                // With coarse times, a write may leave no trace but its event.
                is_written = matches!(event.kind, EventKind::Modify(ModifyKind::Data(_)))
                    && event.paths.iter().any(|path| seen.holds(path) && has_coarse_times(path));
                if event.paths.iter().any(|path| seen.concerns(path)) {
                    break;
                }
            }
        };
        loop {
            std::thread::sleep(DEBOUNCE);
            self.events.1.try_iter().for_each(drop);
            let later = present.retake();
            if std::mem::replace(&mut present, later) == present {
                self.woken = SystemTime::now();
                self.discovered.clone().into_iter().for_each(|path| self.observe(path));
                return;
            }
        }
    }

    /// Observes what `runs` have read, and tells whether any that was not observed has changed since they began.
    fn observe_reads(&mut self, runs: &[Handle], committed: &[(PathBuf, Stamp)]) -> bool {
        let written: BTreeSet<&PathBuf> = committed.iter().map(|(path, _)| path).collect();
        let read: BTreeSet<PathBuf> =
            runs.iter().flat_map(|run| run.files.claims.inputs()).collect();
        // A run that fails may not come as far as the file that is at fault.
        if runs.iter().any(Handle::has_written) {
            self.discovered.retain(|path| read.contains(path));
        }
        let mut has_changed = false;
        for path in read {
            if !self.seen.covers(&path)
                && canonical(&path).is_none_or(|place| !written.contains(&place))
            {
                self.observe(&path);
                // The clock is read last, so that a change just before the file was observed counts too.
                let is_since_woken = |time| (self.woken..=SystemTime::now()).contains(&time);
                has_changed |= time_of_change(&path).is_some_and(is_since_woken);
                self.discovered.insert(path);
            }
        }
        has_changed
    }

    /// What a process should call before it ends on a signal: it [abandons](Handle::abandon) the run
    /// under way, and removes the temporary folder.
    pub fn cleaner(&self) -> impl Fn() + Send + 'static {
        let temporary = Arc::downgrade(&self.temporary);
        move || {
            if let Some(temporary) = temporary.upgrade() {
                let mut temporary = lock(&temporary);
                temporary.runs.iter().for_each(Handle::abandon);
                temporary.folder = None;
            }
        }
    }
}

/// When a file was last written, or on Unix also moved to its place.
fn time_of_change(path: &Path) -> Option<SystemTime> {
    let file = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
    #[cfg(unix)]
    return {
        use std::os::unix::fs::MetadataExt;
        let (seconds, nanoseconds) = (file.ctime().try_into(), file.ctime_nsec().try_into());
        UNIX_EPOCH.checked_add(Duration::new(seconds.ok()?, nanoseconds.ok()?))
    };
    #[cfg(not(unix))]
    file.modified().ok()
}

/// Whether the file system keeps whole seconds. Elsewhere an event that comes late must not start a second run.
fn has_coarse_times(path: &Path) -> bool {
    let Ok(time) = path.metadata().and_then(|metadata| metadata.modified()) else { return false };
    time.duration_since(UNIX_EPOCH).is_ok_and(|time| time.subsec_nanos() == 0)
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").field("seen", &self.seen).finish_non_exhaustive()
    }
}
