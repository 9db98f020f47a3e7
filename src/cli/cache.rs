//! The `cache` command, and the options that choose a cache.

use std::path::PathBuf;

use clap::{Args, Subcommand, ValueHint};
use indicatif::{HumanBytes, HumanDuration};
use xcleave::{Cache, CacheEntry};

use crate::failure::Failure;
use crate::output::counted;
use crate::size;

const LIMIT_VARIABLE: &str = "XCLEAVE_CACHE_LIMIT";

#[derive(Subcommand)]
pub enum CacheCommand {
    /// List the inputs that have stored data, last used first
    #[command(after_help = "Examples:\n  xcleave cache list")]
    List,
    /// Remove the stored data of some inputs, or of all
    #[command(after_help = "Examples:\n  xcleave cache clear auction.xml\n  xcleave cache clear")]
    Clear {
        /// A file, or a folder of them
        #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
        inputs: Vec<PathBuf>,
    },
}

#[derive(Args)]
pub struct CacheOptions {
    /// Where stored data lives: a folder or an s3:// URL [default: XCLEAVE_CACHE_DIR, else the user's cache folder]
    #[arg(long, global = true, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Running")]
    cache_dir: Option<PathBuf>,
}

impl CacheOptions {
    /// The cache, unless none is named and the user has no home.
    pub fn cache(&self) -> Result<Option<Cache>, Failure> {
        let limit = match std::env::var(LIMIT_VARIABLE) {
            Ok(text) if !text.is_empty() => size::parse(&text)
                .map_err(|why| Failure::Usage(format!("{LIMIT_VARIABLE} is {text:?}: {why}")))?,
            _ => Cache::DEFAULT_LIMIT,
        };
        let cache = self.cache_dir.as_ref().map(Cache::new).or_else(Cache::of_user);
        Ok(cache.map(|cache| cache.limit(limit)))
    }
}

impl CacheCommand {
    /// Carries it out, and gives what to print.
    pub fn run(self, options: &CacheOptions) -> Result<String, Failure> {
        let cache = options.cache()?.ok_or_else(|| {
            Failure::Usage("there is no cache folder; name one with --cache-dir".into())
        })?;
        let removed = match self {
            CacheCommand::List => return Ok(cache.list()?.iter().map(line).collect()),
            CacheCommand::Clear { inputs } if inputs.is_empty() => cache.clear()?,
            CacheCommand::Clear { inputs } => {
                let removed = inputs.iter().map(|input| cache.clear_input(input));
                removed.collect::<Result<Vec<_>, _>>()?.concat()
            }
        };
        let bytes = HumanBytes(removed.iter().map(|entry| entry.bytes).sum());
        Ok(format!("removed {} ({bytes})\n", counted(removed.len() as u64, "entry", "entries")))
    }
}

fn line(CacheEntry { input, bytes, used, .. }: &CacheEntry) -> String {
    let input = input.as_deref().unwrap_or("(damaged)".as_ref()).display();
    let idle = HumanDuration(used.elapsed().unwrap_or_default());
    format!("{:>11}  {:>14}  {input}\n", HumanBytes(*bytes).to_string(), format!("{idle} ago"))
}
