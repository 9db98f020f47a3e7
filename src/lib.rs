//! XQuery 3.1 and XQuery Update on XML files far larger than memory.
//!
//! A [`Query`] is the text of an expression with its variables and namespaces. A [`Run`] names the inputs and the
//! settings, and sends the result to a [`Target`]. The input is cut into parts, which are evaluated on all cores.
//!
//! ```
//! use xcleave::{Query, Run, Target};
//!
//! let shop: &[u8] = b"<shop><item price='4'>pen</item><item price='90'>lamp</item></shop>";
//!
//! let query = Query::new("//item[@price > number($least)]/text()").variable("least", "10");
//! let mut names = Vec::new();
//! Run::new().reader("shop.xml", shop).query(&query, Target::writer(&mut names))?;
//! assert_eq!(names, b"lamp\n");
//!
//! let update = Query::new("delete node //item[. = 'lamp']");
//! let mut updated = Vec::new();
//! Run::new().reader("shop.xml", shop).update(&update, Target::writer(&mut updated))?;
//! assert_eq!(updated, b"<shop><item price='4'>pen</item></shop>");
//! # Ok::<(), xcleave::Error>(())
//! ```
//!
//! With the cargo feature `arrow`, `Run::export_batches` and `Run::query_batches` give a table as Arrow record batches.
//!
//! With the cargo feature `s3`, the path of an input, a target or a cache may be a URL such as `s3://bucket/key`,
//! which is reached as the `AWS_*` variables say. Nothing else is ever fetched from the network.
//!
//! A query can read local files, objects and environment variables, and an update can write files and objects with
//! `fn:put`. Run only queries that you trust.

#![warn(missing_docs)]

mod advice;
mod cache;
mod error;
mod files;
mod format;
mod generate;
mod guide;
mod handle;
mod indexing;
mod memory;
mod parts;
mod query;
mod records;
mod report;
mod reserved;
mod run;
mod s3;
mod spark_driver;
mod target;
mod watch;
mod workload;

pub use advice::{Advice, Advisor};
pub use cache::{Cache, CacheEntry};
pub use error::{DataLocation, Error, ErrorKind, Location};
pub use format::Format;
pub use generate::Generator;
pub use guide::GuideFormat;
pub use handle::{Handle, Progress};
pub use indexing::{IndexStrategy, Indexing};
pub use query::Query;
pub use records::Records;
pub use report::{Change, ChangeKind, Changes, Plan, Report, Stats, StepReport};
pub use reserved::ReservedFile;
#[cfg(feature = "arrow")]
pub use run::RecordBatches;
#[doc(hidden)]
pub use run::spark;
pub use run::{Portion, Run};
pub use s3::{Cost, Prices, S3Usage};
pub use target::Target;
pub use watch::Watch;
pub use workload::Workload;
#[cfg(feature = "arrow")]
pub use {arrow_array, arrow_schema};
