//! Tells, without reading the inputs, what their indexes would leave of them for each scan.

use std::fmt::Write;
use std::sync::Arc;

use serde_json::{Value, json};
use xcleave_index::{Index, Strategy};
use xcleave_partitioner::Collection;
use xcleave_static_analyzer::Explanation;
use xcleave_static_analyzer::pattern::Pattern;
use xcleave_xml::project::Projection;

use super::{Amount, document, folder};
use crate::reuse::documents;
use crate::{Job, Settings, Size};

/// What the indexes of a collection make of one scan.
#[derive(Default)]
struct Forecast {
    strategy: Option<Strategy>,
    /// What is indexed.
    all: Amount,
    /// What of that is read without the index, and with it.
    before: Amount,
    after: Amount,
    records: u64,
}

/// Adds the pattern of each scan that tests content or has an index, and what that index saves.
pub(crate) fn explain(job: &Job, explanation: &mut Explanation) {
    let (mut text, mut scans) = (String::new(), Vec::new());
    for (scan, pattern) in job.patterns() {
        let projection = Arc::new(scan.projection.clone());
        let collection = job.collections[scan.source.0].as_ref().filter(|_| !pattern.is_always());
        let forecast = collection
            .map(|collection| Forecast::of(collection, &pattern, &projection, &job.settings));
        let forecast = forecast.filter(|forecast| forecast.strategy.is_some());
        if forecast.is_some() || pattern.tests_content() {
            let index = forecast.as_ref().map_or_else(|| "none".into(), Forecast::describe);
            _ = write!(text, "\npattern:  {pattern}\nindex:    {index}\n");
        }
        scans.push(json!({ "pattern": pattern.to_string(), "index": forecast.as_ref().map(Forecast::to_json) }));
    }
    explanation.append("patterns", text, scans.into());
}

impl Forecast {
    fn of(
        collection: &Collection,
        pattern: &Pattern,
        projection: &Arc<Projection>,
        settings: &Settings,
    ) -> Self {
        let mut forecast = Self::default();
        // Opening a pipe would use it up.
        let Some(store) = settings
            .consultation()
            .filter(|_| collection.kept_inputs().all(|input| input.blob().is_some()))
        else {
            return forecast;
        };
        let (sections, large) = folder::divide(collection);
        for (section, files) in sections {
            let Some(mut index) = folder::open(&section, settings) else { continue };
            let (left, outcome) = files.search(&mut index, pattern);
            forecast.add(
                &index,
                [files.amount(), files.amount(), folder::amount(left.into_iter())],
                outcome.records,
            );
        }

        for partition in documents(&large).flatten().filter_map(|document| store.present(&document))
        {
            let Some(mut index) = Index::open(partition.entry()) else { continue };
            let mut groups = partition.select(projection);
            let (all, before) = (
                Amount::of(partition.parts().map(document::length)),
                document::amount(&partition, &groups),
            );
            let outcome = index.search(pattern, &document::keys(&partition), &mut groups);
            forecast.add(
                &index,
                [all, before, document::amount(&partition, &groups)],
                outcome.records,
            );
        }
        forecast
    }

    fn add(&mut self, index: &Index, [all, before, after]: [Amount; 3], records: u64) {
        self.strategy = Some(index.definition().strategy);
        (self.all, self.before, self.after) =
            (self.all.and(all), self.before.and(before), self.after.and(after));
        self.records += records;
    }

    fn describe(&self) -> String {
        let records = match self.records {
            0 => String::new(),
            1 => "1 record in ".into(),
            count => format!("{count} records in "),
        };
        format!(
            "{} leaves {records}{} of {} parts ({}), and saves {}",
            self.strategy.map(|strategy| strategy.to_string()).unwrap_or_default(),
            self.after.parts,
            self.all.parts,
            Size(self.after.bytes),
            Size(self.before.bytes - self.after.bytes),
        )
    }

    fn to_json(&self) -> Value {
        json!({
            "strategy": self.strategy.map(|strategy| strategy.to_string()),
            "parts": self.all.parts,
            "parts_left": self.after.parts,
            "bytes_left": self.after.bytes,
            "bytes_saved": self.before.bytes - self.after.bytes,
            "records": self.records,
        })
    }
}
