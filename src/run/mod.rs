//! One run. Its inputs and settings are here, and the other files have the things that it can do.

mod actions;
mod advise;
#[cfg(feature = "arrow")]
mod batches;
mod cache_refresh;
mod check;
mod convert;
mod destination;
mod errors;
mod export;
mod hints;
mod index;
mod resources;
mod result;
pub mod spark;
mod split;
mod workload;

use std::fmt;
use std::io::Read;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

#[cfg(feature = "arrow")]
pub use batches::RecordBatches;
pub use split::Portion;
use xcleave_cluster::Cluster;
use xcleave_runner::{Input, Settings};
use xcleave_tables::Formulas;
use xcleave_workload::WatchRun;
use xcleave_xml::storage::{Remote, Url};

use crate::{Cache, Error, Format, Handle, Prices, memory, s3};

/// The inputs and the settings of one query, update or check.
///
/// One input is the context item. Several, or a folder, are a collection: `collection()` returns its documents, and a
/// leading `/` ranges over all of them in order.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # std::env::set_current_dir(&folder).unwrap();
/// # xcleave::Generator::new(600_000).write(xcleave::Target::file("auction.xml"))?;
/// use xcleave::{Query, Run, Target};
///
/// let cities = Query::new("distinct-values(//address/city)");
/// let report = Run::new().input("auction.xml").memory(256 << 20).query(&cities, Target::file("cities.txt"))?;
/// println!("{} parts", report.stats.parts);
/// # Ok::<(), xcleave::Error>(())
/// ```
pub struct Run {
    inputs: Vec<Input>,
    reads_stdin_by_default: bool,
    pub(crate) settings: Settings,
    /// Present once the inputs are open, if Spark is the engine.
    cluster: Option<Arc<Cluster>>,
    /// Present if this is a run of a watch.
    pub(crate) watch: Option<WatchRun>,
    /// A cache that the run does not use, but from which its updates remove old content.
    bypassed_cache: Option<Cache>,
    format: Option<Format>,
    formulas: Formulas,
    repeats_header: bool,
    prices: Prices,
    handle: Handle,
}

impl Default for Run {
    fn default() -> Run {
        Run::new()
    }
}

impl Run {
    /// A run with no input, on all cores, with a budget of half the memory of the machine or container.
    pub fn new() -> Run {
        let mut settings = Settings::default();
        settings.reading.remote = s3::remote();
        if let Some(available) = memory::available() {
            settings.memory = available / 2;
        }
        Run {
            inputs: Vec::new(),
            reads_stdin_by_default: false,
            handle: Handle::of(&settings),
            settings,
            cluster: None,
            watch: None,
            bypassed_cache: None,
            format: None,
            formulas: Formulas::default(),
            repeats_header: false,
            prices: Prices::default(),
        }
        .with_limits_applied()
    }

    /// Adds a file, or the XML files in and below a folder; or the same of an `s3://` object or prefix.
    /// Compression and encoding are found from the content.
    pub fn input(mut self, path: impl Into<PathBuf>) -> Run {
        self.inputs.push(Input::Path(Url::without_secrets(path.into())));
        self
    }

    /// Reads only those members of folders, prefixes and archives that match this or another glob. One without `/`
    /// matches a name at any depth, and one that starts with `!` leaves out what it matches.
    pub fn glob(mut self, pattern: &str) -> Result<Run, Error> {
        self.settings.reading.members.add_glob(pattern).map_err(Error::usage)?;
        Ok(self)
    }

    /// Adds a stream, which messages call `name`.
    pub fn reader(mut self, name: impl Into<String>, reader: impl Read + Send + 'static) -> Run {
        self.inputs.push(Input::Reader { name: name.into(), reader: Box::new(reader) });
        self
    }

    /// Adds standard input.
    pub fn stdin(mut self) -> Run {
        self.inputs.push(Input::Stdin);
        self
    }

    /// Reads standard input if no input is added and the query needs one.
    pub fn stdin_by_default(self) -> Run {
        Run { reads_stdin_by_default: true, ..self }
    }

    /// Sets the number of threads. It never changes the result.
    pub fn jobs(mut self, jobs: NonZeroUsize) -> Run {
        self.settings = self.settings.with_jobs(jobs);
        self.with_limits_applied()
    }

    /// Sets after how many bytes to look for the next cut. It never changes the result.
    pub fn part_size(mut self, bytes: u64) -> Run {
        self.settings.part_size = bytes.max(1);
        self.settings.insists_on_part_size = true;
        self.with_limits_applied()
    }

    /// Uses and keeps the partitions of the inputs in `cache`. It never changes the result. By default nothing is
    /// stored.
    pub fn cache(mut self, cache: &Cache) -> Run {
        self.settings.store = Some(cache.store(self.remote()).into());
        self
    }

    /// Sets the budget in bytes. Sorts, groups and joins spill to disk beyond it; a tree that outgrows it is an error.
    /// [`Handle::check_memory`] holds the whole process to it.
    pub fn memory(mut self, bytes: u64) -> Run {
        self.settings.memory = bytes;
        self.handle.memory.enforce_budget();
        self.with_limits_applied()
    }

    /// Reads the inputs in this encoding, whatever they declare. An unknown name is an error.
    pub fn encoding(mut self, name: &str) -> Result<Run, Error> {
        self.settings.reading.encoding =
            Some(name.parse().map_err(|why: String| Error::usage(why))?);
        Ok(self)
    }

    /// Reads this file as the external DTD of the inputs.
    pub fn dtd(mut self, path: impl Into<PathBuf>) -> Run {
        self.settings.reading.dtd = Some(Url::without_secrets(path.into()));
        self.remote().reads.extend(&self.settings.reading.dtd);
        self
    }

    /// Sets whether documents may include local files as external entities. By default they may not.
    pub fn external_entities(mut self, allowed: bool) -> Run {
        self.settings.reading.external_entities = allowed;
        self
    }

    /// Sets whether to repair what has one sensible repair. The notes of the [`Report`](crate::Report) list the
    /// repairs.
    pub fn recover(mut self, repairs: bool) -> Run {
        self.settings.reading.recover = repairs;
        self
    }

    /// Sets whether to read concatenated documents, or records with no root, as a collection.
    pub fn multi_doc(mut self, allowed: bool) -> Run {
        self.settings.multi_doc = allowed;
        self
    }

    /// Sets how a query's items are written. By default that is the output method that the query declares, else what
    /// the extension of the target names, else [`Format::Lines`].
    pub fn format(self, format: Format) -> Run {
        Run { format: Some(format), ..self }
    }

    /// Sets whether to write a CSV or TSV cell as it is if a spreadsheet would run it as a formula. By default it gets
    /// an apostrophe in front, and a note of the [`Report`](crate::Report) counts such cells.
    pub fn keep_formulas(self, keeps: bool) -> Run {
        Run { formulas: if keeps { Formulas::Kept } else { Formulas::MadeText }, ..self }
    }

    /// Sets the prices from which the [`Report`](crate::Report) estimates what the use of S3 has cost.
    pub fn prices(self, prices: Prices) -> Run {
        Run { prices, ..self }
    }

    /// A way for another thread to follow the run.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    fn remote(&self) -> &Remote {
        &self.settings.reading.remote
    }

    /// Passes the budget and the threads on to the handle and to S3.
    fn with_limits_applied(mut self) -> Run {
        self.handle.configure(&self.settings);
        if let Ok(service) = self.remote().service() {
            service.fit(self.settings.memory, self.settings.threads().jobs());
        }
        self
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("inputs", &self.inputs.len())
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}
