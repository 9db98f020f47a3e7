//! The options that choose where the parts run: here, or on Spark.

use std::path::PathBuf;

use clap::{Args, ValueEnum, ValueHint};
use xcleave::Run;
use xcleave::spark::Spark;

use crate::failure::Failure;
use crate::output::is_dash;

#[derive(Args)]
#[group(id = "engine-options")]
pub struct EngineOptions {
    /// Where the parts run
    #[arg(long, default_value = "local", help_heading = "Running")]
    engine: EngineKind,
    /// The Spark master, such as spark://HOST:7077 or yarn [default: local[*]]
    #[arg(long, value_name = "URL", help_heading = "Running")]
    master: Option<String>,
    /// A folder or s3:// prefix that Spark's executors can write to [default: beside the output, else the input]
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Running")]
    work_dir: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum EngineKind {
    Local,
    Spark,
}

impl EngineOptions {
    /// Makes it the engine of `run`, whose result goes to `output`.
    pub fn apply(self, run: Run, output: &Option<PathBuf>) -> Result<Run, Failure> {
        let Self { engine, master, work_dir } = self;
        if engine == EngineKind::Spark {
            let output = output.clone().filter(|path| !is_dash(path));
            Ok(Spark::new(master.unwrap_or("local[*]".into()), work_dir, output).attach(run))
        } else if master.is_some() || work_dir.is_some() {
            Err(Failure::Usage("--master and --work-dir need --engine spark".into()))
        } else {
            Ok(run)
        }
    }
}
