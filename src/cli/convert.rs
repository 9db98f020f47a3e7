//! The commands that need no query: `guide`, `export`, `split` and `merge`.

use std::io::Write;
use std::num::NonZeroU64;
use std::path::PathBuf;

use clap::{Args, Subcommand, ValueHint};
use xcleave::{Format, GuideFormat, Portion, Records, Run};

use crate::bindings::{NamespaceOption, namespace};
use crate::engine::EngineOptions;
use crate::failure::Failure;
use crate::output::{Terminal, format_parser, target};
use crate::run_options::RunOptions;

/// The size of the parts of a split, if nothing else is asked for.
const PART_SIZE: u64 = 64 << 20;

#[derive(Subcommand)]
pub enum Convert {
    /// Show the DataGuide: every path with its count, bytes, type and sample values
    #[command(after_help = "\
Examples:
  xcleave guide auction.xml
  xcleave guide auction.xml --html guide.html")]
    Guide {
        /// A file, a folder, an s3:// URL, or - for standard input; several are summarized together
        #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
        inputs: Vec<PathBuf>,
        /// Write it as JSON
        #[arg(long)]
        json: bool,
        /// Write it to FILE as a page with a size picture and a searchable tree
        #[arg(long, value_name = "FILE", conflicts_with = "json")]
        html: Option<PathBuf>,
        #[command(flatten)]
        settings: RunOptions,
    },

    /// Write records as JSON Lines, CSV, TSV or Parquet
    #[command(after_help = "\
Examples:
  xcleave export auction.xml -o items.jsonl
  xcleave export auction.xml --records /site/people/person --format csv")]
    Export {
        /// A file, a folder, an s3:// URL, or - for standard input; several give one table
        #[arg(value_name = "INPUT", value_hint = ValueHint::AnyPath)]
        inputs: Vec<PathBuf>,
        #[command(flatten)]
        records: RecordOptions,
        /// Write the records to FILE, which appears once it is complete
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// How to write the records [default: by the extension of -o, else jsonl]
        #[arg(long, value_parser = format_parser(Format::for_records()))]
        format: Option<Format>,
        /// Leave CSV and TSV cells as they are, even if a spreadsheet would run them
        #[arg(long)]
        keep_formulas: bool,
        #[command(flatten)]
        settings: RunOptions,
        #[command(flatten)]
        engine: EngineOptions,
    },

    /// Write a document as numbered, well-formed parts of --part-size (64MiB) or --count records
    #[command(after_help = "\
Examples:
  xcleave split auction.xml -o parts --part-size 200KB
  xcleave split auction.xml -o people --records person --count 100")]
    Split {
        /// A file, an s3:// URL, or - for standard input
        #[arg(value_name = "INPUT", value_hint = ValueHint::FilePath)]
        input: Option<PathBuf>,
        /// The folder for the parts and their manifest
        #[arg(short, long, value_name = "DIR", value_hint = ValueHint::DirPath)]
        output: PathBuf,
        #[command(flatten)]
        records: RecordOptions,
        /// Put N records in each part
        #[arg(long, value_name = "N", conflicts_with = "part_size")]
        count: Option<NonZeroU64>,
        /// Repeat the elements before the first record in every part; merge takes them off again
        #[arg(long)]
        repeat_header: bool,
        #[command(flatten)]
        settings: RunOptions,
    },

    /// Write the parts of a split, edited or not, as one document
    #[command(after_help = "\
Examples:
  xcleave split auction.xml -o pieces --count 50
  xcleave merge pieces -o merged.xml")]
    Merge {
        /// A folder that split has written
        #[arg(value_name = "DIR", value_hint = ValueHint::DirPath)]
        folder: PathBuf,
        /// Write the document to FILE, which appears once it is complete
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        #[command(flatten)]
        settings: RunOptions,
    },
}

#[derive(Args)]
pub struct RecordOptions {
    /// The elements that are records, such as /site/people/person or item [default: a guess]
    #[arg(long, value_name = "PATH")]
    records: Option<String>,
    /// Bind a prefix of PATH, or with `auto` match all its names as each document writes them
    #[arg(long, value_name = "PREFIX=URI", value_parser = namespace)]
    ns: Vec<NamespaceOption>,
}

impl Convert {
    pub fn run(self, stdout: &mut (dyn Write + Send)) -> Result<(), Failure> {
        match self {
            Convert::Guide { inputs, json, html, settings } => {
                let format = match (&html, json) {
                    (Some(_), _) => GuideFormat::Html,
                    (None, true) => GuideFormat::Json,
                    (None, false) => GuideFormat::Tree,
                };
                settings.supervise(settings.run(&inputs)?, Terminal::of(&html), |run| {
                    run.guide(format, target(html, stdout))
                })
            }
            Convert::Export {
                inputs,
                records,
                output,
                format,
                keep_formulas,
                settings,
                engine,
            } => {
                let records = records.resolve()?;
                let run = engine.apply(settings.run(&inputs)?, &output)?;
                let run = format.into_iter().fold(run.keep_formulas(keep_formulas), Run::format);
                settings.supervise(run, Terminal::of(&output), |run| {
                    run.export(&records, target(output, stdout))
                })
            }
            Convert::Split { input, output, records, count, repeat_header, settings } => {
                let by_size = Portion::Bytes(settings.part_size.unwrap_or(PART_SIZE));
                let portion = count.map_or(by_size, Portion::Records);
                let records = records.resolve()?;
                settings.supervise(settings.run(input.as_slice())?, Terminal::Free, |run| {
                    run.repeat_header(repeat_header).split(&records, portion, output)
                })
            }
            Convert::Merge { folder, output, settings } => {
                settings.supervise(settings.run(&[])?, Terminal::of(&output), |run| {
                    run.merge(folder, target(output, stdout))
                })
            }
        }
        .map(drop)
    }
}

impl RecordOptions {
    pub fn resolve(self) -> Result<Records, Failure> {
        let records = self.records.as_deref().map_or(Ok(Records::guessed()), Records::at)?;
        Ok(self.ns.into_iter().fold(records, |records, namespace| match namespace {
            NamespaceOption::Binding(prefix, uri) => records.namespace(prefix, uri),
            NamespaceOption::FromRoot => records.names_as_written(),
        }))
    }
}
