//! Queries, updates, outside edits and damage in random order, each compared with a run that has no cache.

use std::fs;
use std::num::NonZeroUsize;

use xcleave::{Cache, Query, Run, Target};

use crate::sandbox::Sandbox;

const QUERIES: [&str; 20] = [
    "count(//*)",
    "count(//a//b), count(//@k), count(/r/*/c)",
    "count(//Q{urn:p}a), count(//*:b/@*:k)",
    "//a",
    "//b/string()",
    "/r/c/a/@k/string()",
    "//@d/string()",
    "//c/text()",
    "/r/text()",
    "//comment(), //processing-instruction()",
    "/comment()",
    "//Q{urn:p}*",
    "//rare",
    "//rare/../name()",
    "//c[rare]/@k/string()",
    "(//b)[last()]/path()",
    "for $c in //c group by $k := string($c/@k) return ($k, count($c//a))",
    "//a/following-sibling::*[1]/name()",
    "string-length(/r)",
    "/",
];

const UPDATES: [&str; 9] = [
    "delete node //rare",
    "delete node //b[@k = 1]",
    "for $a in //a[@k = 2] return rename node $a as 'c'",
    "for $c in /r/c return rename node $c as 'a'",
    "for $e in //rare return insert node <b k='3'>new</b> after $e",
    "insert node <c><rare/></c> into /r",
    "insert node <!--first--> as first into /",
    "for $k in //c/@k return replace value of node $k with 7",
    "delete node (//a)[last()]",
];

const PROLOGS: [&str; 4] = [
    "",
    "<?xml version='1.0'?>\n<!--top-->",
    "<!DOCTYPE r [<!ATTLIST b d CDATA 'default'><!ENTITY e 'text'>]>",
    "<!DOCTYPE r [<!ENTITY e '<rare/>'>]>",
];

/// What an outside edit may put anywhere, well-formed or not.
const SCRAPS: [&str; 10] = [
    "<rare/>",
    "x",
    "<![CDATA[<a>]]>",
    "<!--",
    "-->",
    "</c><c>",
    "<c>",
    "</r>",
    "<r/>",
    " xmlns='urn:p'",
];

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % bound
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    fn node(&mut self, depth: usize, entity: &str) -> String {
        match self.below(if depth == 0 { 40 } else { 100 }) {
            0 => "<rare/>".into(),
            1 => "<!-- <a> -->".into(),
            2 => "<?mark <b>?>".into(),
            3 => "<![CDATA[<c>]]>".into(),
            4 => entity.into(),
            5..40 => format!("text {}\n", self.below(1000)),
            _ => {
                let name = self.pick(&[
                    "a",
                    "a",
                    "b",
                    "b",
                    "c",
                    "c",
                    "p:a",
                    "a-name-that-is-long-1",
                    "a-name-that-is-long-2",
                ]);
                let attribute = self.pick(&[
                    "",
                    "",
                    " k='1'",
                    " k = \"2\"",
                    " p:k='>' k='3' ",
                    " xmlns='urn:p'",
                    " xmlns:p='urn:q'",
                ]);
                let content: String =
                    (0..self.below(5)).map(|_| self.node(depth - 1, entity)).collect();
                format!("<{name}{attribute}>{content}</{name}>")
            }
        }
    }

    fn document(&mut self) -> String {
        let prolog = self.pick(&PROLOGS);
        let content: String = (0..25)
            .map(|_| self.node(4, if prolog.contains("ENTITY") { "&e;" } else { "&amp;" }))
            .collect();
        format!(
            "{prolog}<r xmlns:p='urn:p'>{content}</r>{}",
            self.pick(&["", "\n", "<!--end-->\n"])
        )
    }

    fn edit(&mut self, text: &mut String) {
        let places: Vec<usize> =
            text.match_indices(['<', '>']).map(|(at, _)| at).chain([text.len()]).collect();
        let at = self.pick(&places);
        match self.below(6) {
            0 | 1 => text.insert_str(at, self.pick(&SCRAPS)),
            2 => text.insert_str(at, &self.node(3, "")),
            3 => *text = text.replacen("<rare/>", "<b   />", 1),
            4 => *text = text.replacen("'urn:p'", "'urn:q'", 1),
            _ => text.replace_range(at..self.pick(&places).clamp(at, at + 200), ""),
        }
    }
}

struct Model {
    sandbox: Sandbox,
    random: Random,
    part_size: u64,
    reuses: usize,
}

impl Model {
    /// A run with the cache, and one without.
    fn runs(&mut self) -> [Run; 2] {
        let run = || Run::new().input(self.sandbox.path("doc.xml"));
        let jobs = NonZeroUsize::new(1 + self.random.below(3)).unwrap();
        [run().cache(&Cache::new(self.sandbox.cache())).part_size(self.part_size).jobs(jobs), run()]
    }

    /// Tells whether the query succeeded.
    fn query(&mut self, text: &str) -> bool {
        let [cached, plain] = self.runs().map(|run| {
            let mut result = Vec::new();
            let report = run
                .query(&Query::new(text), Target::writer(&mut result))
                .map_err(|error| error.to_string())?;
            self.reuses += usize::from(report.stats.partition_reused);
            Ok::<_, String>(String::from_utf8(result).unwrap())
        });
        assert_eq!(
            cached,
            plain,
            "{text} with parts of {} on\n{}",
            self.part_size,
            self.sandbox.read("doc.xml")
        );
        plain.is_ok()
    }

    fn update(&mut self, text: &str) {
        let ([cached, plain], update, mut expected) = (self.runs(), Query::new(text), Vec::new());
        let before = self.sandbox.read("doc.xml");
        let is_done = plain.update(&update, Target::writer(&mut expected)).is_ok();
        assert_eq!(cached.update_in_place(&update).is_ok(), is_done, "{text} on\n{before}");
        assert_eq!(
            self.sandbox.read("doc.xml"),
            if is_done { str::from_utf8(&expected).unwrap() } else { &before },
            "{text} on\n{before}"
        );
    }

    /// Edits the file, and takes the edit back if it breaks the document.
    fn edit(&mut self) {
        let before = self.sandbox.read("doc.xml");
        let mut text = before.clone();
        (0..=self.random.below(2)).for_each(|_| self.random.edit(&mut text));
        self.sandbox.write("doc.xml", text);
        if !self.query("count(//*), //rare") {
            self.sandbox.write("doc.xml", before);
        }
    }

    fn pack(&mut self) {
        let ([cached, _], path) =
            (self.runs(), Query::new(self.random.pick(&["/", "/", "//rare", "//@*"])));
        cached.pack(&[path]).unwrap();
    }

    fn damage(&mut self) {
        let children =
            |folder| fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
        for file in children(self.sandbox.cache()).flat_map(children) {
            let mut bytes = fs::read(&file).unwrap();
            let at = self.random.below(bytes.len() + 1);
            match (self.random.below(3), bytes.get_mut(at)) {
                (0, Some(byte)) => *byte ^= 1 << self.random.below(8),
                (1, _) => bytes.truncate(at),
                _ => {}
            }
            fs::write(file, bytes).unwrap();
        }
    }
}

#[test]
fn the_cache_never_changes_a_result() {
    let seeds = std::env::var("XCLEAVE_MODEL_SEEDS").map_or(12, |count| count.parse().unwrap());
    for seed in 0..seeds {
        let part_size = [1, 40, 150, 400][seed as usize % 4];
        let mut model =
            Model { sandbox: Sandbox::new(), random: Random(seed), part_size, reuses: 0 };
        model.sandbox.write("doc.xml", model.random.document());
        for _ in 0..50 {
            let (query, update) = (model.random.pick(&QUERIES), model.random.pick(&UPDATES));
            match model.random.below(20) {
                0 => model.damage(),
                1..4 => model.update(update),
                4..10 => model.edit(),
                10 => model.pack(),
                _ => _ = model.query(query),
            }
        }
        assert!(model.reuses > 10, "seed {seed} hardly used the cache");
    }
}
