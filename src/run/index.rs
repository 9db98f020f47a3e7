//! Storing what makes later runs fast.

use std::time::Instant;

use xcleave_runner::cache::{self, Wanted};
use xcleave_runner::{IndexDefinition, Input, RunError, Sources};
use xcleave_xml::project::Projection;
use xcleave_xml::storage::Url;

use super::Run;
use super::actions::{CompiledQuery, no_input};
use crate::error::cannot;
use crate::{Error, Indexing, Query, Report};

impl Run {
    /// Stores the partition of each input in the cache, as the first query on it would.
    pub fn index(self) -> Result<Report, Error> {
        self.store(None, None)
    }

    /// Also stores the parts of each input as packed columns, which later queries read instead of the XML. If there are
    /// `paths`, only what they need is packed.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # std::env::set_current_dir(&folder).unwrap();
    /// # xcleave::Generator::new(600_000).write(xcleave::Target::file("auction.xml"))?;
    /// use xcleave::{Cache, Query, Run};
    ///
    /// Run::new().input("auction.xml").cache(&Cache::new("cache")).pack(&[Query::new("/site/people")])?;
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn pack(self, paths: &[Query]) -> Result<Report, Error> {
        self.store(Some(paths), None)
    }

    /// Also builds a content index of each input, in the place of any that it has. Later runs then read only the parts,
    /// or the files of a folder, that may hold the values and words which they look for.
    ///
    /// ```
    /// # let folder = tempfile::tempdir().unwrap();
    /// # std::env::set_current_dir(&folder).unwrap();
    /// # xcleave::Generator::new(600_000).write(xcleave::Target::file("auction.xml"))?;
    /// use xcleave::{Cache, IndexStrategy, Indexing, Query, Run};
    ///
    /// let ids = Indexing::new(IndexStrategy::Lup).paths([Query::new("//@id")]);
    /// Run::new().input("auction.xml").cache(&Cache::new("cache")).index_content(&ids)?;
    /// # Ok::<(), xcleave::Error>(())
    /// ```
    pub fn index_content(self, indexing: &Indexing) -> Result<Report, Error> {
        self.store(indexing.packs.then_some(&indexing.paths), Some(indexing))
    }

    fn store(
        mut self,
        packed: Option<&[Query]>,
        indexing: Option<&Indexing>,
    ) -> Result<Report, Error> {
        let start = Instant::now();
        self.fall_back_on_stdin();
        self.check_storable()?;
        self.check_bucket()?;
        let failed = |error: RunError| {
            let error = Error::from(error);
            // Nothing is stored of what is read with that option.
            match error.advice().is_some_and(|advice| advice.contains("--recover")) {
                true => error.advise("repair it first, and index that: `xcleave check` tells how"),
                false => error,
            }
        };
        let sources = self.open_checked()?;
        let define = |Indexing { strategy, paths, .. }: &Indexing| {
            let scope = self.scope_of(paths, &sources);
            scope.map(|scope| IndexDefinition { strategy: *strategy, scope: scope.into() })
        };
        let wanted = Wanted {
            packed: packed.map(|paths| self.scope_of(paths, &sources)).transpose()?,
            index: indexing.map(define).transpose()?,
        };
        let stats = cache::index(&sources, &wanted, &self.settings).map_err(failed)?;
        Ok(self.report(stats, start))
    }

    pub(super) fn check_storable(&self) -> Result<(), Error> {
        if self.inputs.is_empty() {
            return Err(no_input());
        } else if self.inputs.iter().any(|input| !matches!(input, Input::Path(_))) {
            return Err(Error::usage("a stream cannot be indexed")
                .advise("save it as a file, which may be compressed"));
        } else if self.settings.store.is_none() {
            return Err(Error::usage("there is no cache to store anything in")
                .advise("leave out --no-cache, or name a folder with --cache-dir"));
        } else if self.settings.reading.recover || self.settings.multi_doc {
            return Err(Error::usage(
                "nothing is stored of what is read with --recover or --multi-doc",
            )
            .advise("write it as one well-formed document first, and index that"));
        }
        Ok(())
    }

    /// Begins an upload and drops it, so that a missing bucket or a refusal is found before the inputs are read.
    fn check_bucket(&self) -> Result<(), Error> {
        let folder = self.settings.store.as_ref().map(|store| store.folder());
        let Some(folder) = folder.filter(|folder| Url::of(folder).is_some()) else { return Ok(()) };
        let begun = self.handle.files.create(&folder.join("probe"));
        begun.map(drop).map_err(cannot("write to the cache", folder))
    }

    fn scope_of(&self, paths: &[Query], sources: &Sources) -> Result<Projection, Error> {
        let mut scope =
            if paths.is_empty() { Projection::everything() } else { Projection::default() };
        for path in paths {
            scope.include(&self.needs_of(path, sources)?);
        }
        Ok(scope)
    }

    fn needs_of(&self, path: &Query, sources: &Sources) -> Result<Projection, Error> {
        let compiled = CompiledQuery::on(sources, path, self.resources())?;
        let (job, _) =
            CompiledQuery { sources: Sources::assumed(), ..compiled }.into_job(&self.settings)?;
        job.projection().ok_or_else(|| {
            Error::usage(format!("{} selects nothing of the input", path.text))
                .advise("give a path, such as /site/people")
        })
    }
}
