//! The command line.

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use lexopt::prelude::*;

use crate::error::Result;

pub const USAGE: &str = "\
Usage: xcleave-conformance PATH/catalog.xml [OPTIONS]
       xcleave-conformance PATH/xmlconf.xml [OPTIONS]

  -s, --set PATTERNS     Only these test sets; commas separate patterns, and * matches anything
  -c, --case PATTERNS    Only these cases
  -l, --list             Name each case that fails or is skipped, and say why
  -v, --verbose          Name each case that fails, with its input and what was expected
      --part-size BYTES  Look for a cut after this many bytes [default: as on the command line]
      --partitioned      The same as --part-size 1, which cuts wherever a cut may fall
  -j, --jobs N           Worker processes [default: all cores]
      --timeout SECONDS  Fail a case that takes longer [default: 60]
      --check FILE       Exit with 1 unless every case comes out as FILE says
      --update FILE      Write the results to FILE
";

/// The option with which the supervisor starts its workers.
pub const WORKER: &str = "--worker";

#[derive(Clone, Copy)]
pub enum Verbosity {
    Totals,
    Names,
    Full,
}

pub struct Options {
    pub catalog: PathBuf,
    pub part_size: Option<u64>,
    pub sets: Filter,
    pub cases: Filter,
    pub verbosity: Verbosity,
    pub jobs: NonZeroUsize,
    pub timeout: Duration,
    pub check: Option<PathBuf>,
    pub update: Option<PathBuf>,
    pub is_worker: bool,
}

impl Options {
    /// `None` if the user asked for help.
    pub fn from_command_line() -> Result<Option<Options>> {
        let mut catalog = None;
        let mut options = Options {
            catalog: PathBuf::new(),
            part_size: None,
            sets: Filter::default(),
            cases: Filter::default(),
            verbosity: Verbosity::Totals,
            jobs: std::thread::available_parallelism()?,
            timeout: Duration::from_secs(60),
            check: None,
            update: None,
            is_worker: false,
        };
        let mut parser = lexopt::Parser::from_env();
        while let Some(argument) = parser.next()? {
            match argument {
                Short('s') | Long("set") => options.sets.add(&parser.value()?.string()?),
                Short('c') | Long("case") => options.cases.add(&parser.value()?.string()?),
                Short('l') | Long("list") => options.verbosity = Verbosity::Names,
                Short('v') | Long("verbose") => options.verbosity = Verbosity::Full,
                Short('j') | Long("jobs") => options.jobs = parser.value()?.parse()?,
                Long("timeout") => options.timeout = Duration::from_secs(parser.value()?.parse()?),
                Long("part-size") => {
                    options.part_size = Some(parser.value()?.parse::<NonZeroU64>()?.get())
                }
                Long("partitioned") => options.part_size = Some(1),
                Long("check") => options.check = Some(parser.value()?.into()),
                Long("update") => options.update = Some(parser.value()?.into()),
                Long("worker") => options.is_worker = true,
                Short('h') | Long("help") => return Ok(None),
                Value(path) if catalog.is_none() => catalog = Some(path.into()),
                _ => return Err(argument.unexpected().into()),
            }
        }
        options.catalog =
            catalog.ok_or("name the suite's catalog.xml; --help lists the options")?;
        let is_filtered = !options.sets.0.is_empty() || !options.cases.0.is_empty();
        if is_filtered && (options.check.is_some() || options.update.is_some()) {
            return Err("--check and --update need the whole suite, without --set or --case".into());
        }
        Ok(Some(options))
    }
}

/// Patterns for names. With none, every name passes.
#[derive(Default)]
pub struct Filter(Vec<String>);

impl Filter {
    fn add(&mut self, patterns: &str) {
        self.0.extend(patterns.split(',').map(String::from));
    }

    pub fn accepts(&self, name: &str) -> bool {
        self.0.is_empty() || self.0.iter().any(|pattern| matches(pattern, name))
    }

    /// Whether a text may hold a name that passes, which is much quicker to tell than parsing it.
    pub fn may_occur_in(&self, text: &str) -> bool {
        self.0.is_empty()
            || self.0.iter().any(|pattern| pattern.split('*').all(|piece| text.contains(piece)))
    }
}

fn matches(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    name.strip_prefix(start).is_some_and(|name| {
        (0..=name.len()).filter_map(|skipped| name.get(skipped..)).any(|end| matches(rest, end))
    })
}
