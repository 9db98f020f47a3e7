//! Descriptions: marked-up text and nested lists, which make up most of the bytes.

use super::writer::RandomWriter;

const MARKUP: [&str; 3] = ["bold", "keyword", "emph"];

pub fn description(xml: &mut RandomWriter) {
    xml.open("description");
    if xml.random.percent(30) {
        list(xml, true);
    } else {
        text(xml);
    }
    xml.close("description");
}

fn list(xml: &mut RandomWriter, may_nest: bool) {
    xml.open("parlist");
    for _ in 0..2 + xml.random.exponential(1.3).min(3) {
        xml.open("listitem");
        if may_nest && xml.random.percent(22) {
            list(xml, false);
        } else {
            text(xml);
        }
        xml.close("listitem");
    }
    xml.close("parlist");
}

pub fn text(xml: &mut RandomWriter) {
    xml.open("text");
    for _ in 0..xml.random.exponential(2.2) {
        phrase(xml, 30.0);
        marked(xml, None);
    }
    phrase(xml, 30.0);
    xml.put("\n").close("text");
}

fn phrase(xml: &mut RandomWriter, mean_words: f64) {
    let count = 1 + xml.random.exponential(mean_words);
    xml.words(count);
}

/// A phrase in markup, which may hold one in other markup.
fn marked(xml: &mut RandomWriter, outer: Option<u64>) {
    let kind = match outer {
        Some(outer) => (outer + xml.random.between(1, 2)) % 3,
        None => xml.random.below(3),
    };
    let name = MARKUP[kind as usize];
    xml.put("<").put(name).put("> ");
    phrase(xml, 5.0);
    if outer.is_none() && xml.random.percent(13) {
        marked(xml, Some(kind));
    }
    xml.put("</").put(name).put("> ");
}

/// The name of an item or a category.
pub fn name(xml: &mut RandomWriter) {
    let count = xml.random.between(1, 4);
    xml.field("name", |xml| xml.words(count));
}
