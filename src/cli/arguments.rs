//! The definition of the command line, from which the help, the manual page and the completions are made.

use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum, ValueHint};
use xcleave::{Format, IndexStrategy};

use crate::bindings::Bindings;
use crate::convert::Convert;
use crate::engine::EngineOptions;
use crate::expression::ExpressionArguments;
use crate::run_options::RunOptions;
use crate::watch::WatchArguments;
use crate::workload::{AdviseArguments, RunArguments};
use crate::{cache, output, size};

/// Run XQuery 3.1 and XQuery Update on XML files far larger than memory
#[derive(Parser)]
#[command(
    name = "xcleave",
    version,
    after_help = "\
Exit status:
  0 done, 1 the query is wrong or raised an error, 2 the command line is wrong,
  3 the input is not readable XML, 4 the system failed

Examples:
  xcleave generate --size 1MB -o auction.xml
  xcleave query 'count(//item)' auction.xml
  xcleave update 'delete node //creditcard' auction.xml --in-place"
)]
pub enum Command {
    /// Evaluate a query and write its result
    #[command(after_help = "\
Examples:
  xcleave query '//person[@id = \"person0\"]/name/text()' auction.xml
  xcleave query --var word=gold '//item[contains(description, $word)]/name' auction.xml
  xcleave query '<people>{ //person[homepage] }</people>' auction.xml -o people.xml")]
    Query {
        #[command(flatten)]
        job: ExpressionArguments,
        /// Write the result to FILE, which appears once it is complete
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// How to write the items [default: what the query declares, else by the extension of -o, else lines]
        #[arg(long, value_parser = output::format_parser(Format::all()))]
        format: Option<Format>,
        /// Leave CSV and TSV cells as they are, even if a spreadsheet would run them
        #[arg(long)]
        keep_formulas: bool,
        #[command(flatten)]
        engine: EngineOptions,
    },

    /// Apply an update and write the new document
    #[command(after_help = "\
Examples:
  xcleave update 'delete node //creditcard' auction.xml --dry-run
  xcleave update 'for $k in //keyword return rename node $k as \"term\"' auction.xml -o new.xml
  xcleave update 'delete node //mailbox/mail' auction.xml --in-place")]
    Update {
        #[command(flatten)]
        job: ExpressionArguments,
        /// Write the new document to FILE, which appears once it is complete
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// Replace each input that changes, whole or not at all
        #[arg(long, conflicts_with = "output")]
        in_place: bool,
        /// Count the changes and show the first few, but write nothing
        #[arg(long)]
        dry_run: bool,
        #[command(flatten)]
        engine: EngineOptions,
    },

    /// Show how a query, an update or a WORKLOAD.toml would run, and why
    #[command(after_help = "\
Examples:
  xcleave explain 'count(//item)'
  xcleave explain --json 'delete node //creditcard' auction.xml")]
    Explain {
        #[command(flatten)]
        job: ExpressionArguments,
        /// Write the plan as JSON
        #[arg(long)]
        json: bool,
    },

    #[command(flatten)]
    Convert(Convert),

    /// Check that the inputs are well-formed XML
    #[command(after_help = "\
Examples:
  xcleave check auction.xml
  xcleave check --recover auction.xml")]
    Check {
        /// A file, a folder, an s3:// URL, or - for standard input
        #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
        inputs: Vec<PathBuf>,
        #[command(flatten)]
        settings: RunOptions,
    },

    /// Run a workload of queries and updates, which share their passes over the input
    #[command(after_help = "\
A workload is a TOML file:
    input = \"auction.xml\"
    output = \"auction-new.xml\"   # or: in-place = true

    [[step]]
    update = \"delete node //creditcard\"

    [[step]]
    query = \"count(//person)\"    # or: file = \"people.xq\"
    output = \"people.txt\"        # default: standard output

Examples:
  xcleave run nightly.toml
  xcleave explain nightly.toml")]
    Run(RunArguments),

    /// Run again whenever the input, the query or the workload changes
    #[command(after_help = "\
Examples:
  xcleave watch 'count(//item)' auction.xml -o items.txt --max-runs 1
  xcleave watch --workload nightly.toml --max-runs 1")]
    Watch(WatchArguments),

    /// Build a content index or packed columns, which make later queries on the inputs faster
    #[command(after_help = "\
Examples:
  xcleave index auction.xml
  xcleave index auction.xml --strategy 2lupi --paths '//@id' //name
  xcleave index auction.xml --pack
  xcleave index auction.xml --pack --paths /site/people '//item/@id'")]
    Index {
        /// A file, a folder or an s3:// URL
        #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath, required = true)]
        inputs: Vec<PathBuf>,
        /// The detail of the content index [default: lup; with --pack, no index]
        #[arg(long)]
        strategy: Option<StrategyOption>,
        /// Store the parts as compressed columns, which queries read instead of the XML
        #[arg(long)]
        pack: bool,
        /// Index or pack only what these paths select
        #[arg(long, value_name = "PATH", num_args = 1..)]
        paths: Vec<String>,
        #[command(flatten)]
        bindings: Bindings,
        #[command(flatten)]
        settings: RunOptions,
    },

    /// Recommend which paths to pack and which to index for a workload
    #[command(after_help = "\
Examples:
  xcleave advise nightly.toml
  xcleave advise nightly.toml --budget 50MB --apply")]
    Advise(AdviseArguments),
    /// List or remove the data that runs have stored
    #[command(after_help = "\
Examples:
  xcleave cache list
  xcleave cache clear auction.xml")]
    Cache {
        #[command(subcommand)]
        action: cache::CacheCommand,
        #[command(flatten)]
        options: cache::CacheOptions,
        #[command(flatten)]
        silent: IgnoredQuiet,
    },

    /// Make an auction-site document to try things on
    #[command(after_help = "\
Examples:
  xcleave generate --size 1MB -o auction.xml
  xcleave generate --size 200KB --seed 7 -o other.xml.gz")]
    Generate {
        /// About how large, such as 10MB or 1GB
        #[arg(long, value_parser = size::parse)]
        size: u64,
        /// The same size and seed give the same document
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
        /// Write the document to FILE
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        #[command(flatten)]
        silent: IgnoredQuiet,
    },

    /// Write a completion script for a shell
    #[command(after_help = "Examples:\n  xcleave completions bash > xcleave.bash")]
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
        #[command(flatten)]
        silent: IgnoredQuiet,
    },

    /// Write the manual page
    #[command(after_help = "Examples:\n  xcleave man > xcleave.1")]
    Man(IgnoredQuiet),
}

// For the commands that show no progress or hints, so that a script can give -q to any command.
#[derive(Args)]
pub struct IgnoredQuiet {
    #[arg(short, long, global = true, hide = true)]
    quiet: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum StrategyOption {
    /// From names, values and words to parts
    Lu,
    /// From those and their paths to parts
    Lup,
    /// From those to single records
    Lui,
    /// lup first, then lui on what is left
    #[value(name = "2lupi")]
    TwoLupi,
}

impl From<StrategyOption> for IndexStrategy {
    fn from(strategy: StrategyOption) -> Self {
        match strategy {
            StrategyOption::Lu => IndexStrategy::Lu,
            StrategyOption::Lup => IndexStrategy::Lup,
            StrategyOption::Lui => IndexStrategy::Lui,
            StrategyOption::TwoLupi => IndexStrategy::TwoLupi,
        }
    }
}
