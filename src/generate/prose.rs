//! Descriptions: marked-up text and nested lists, which make up most of the bytes.

use super::pen::Pen;

const MARKUP: [&str; 3] = ["bold", "keyword", "emph"];

pub fn description(pen: &mut Pen) {
    pen.open("description");
    if pen.random.percent(30) {
        list(pen, true);
    } else {
        text(pen);
    }
    pen.close("description");
}

fn list(pen: &mut Pen, may_nest: bool) {
    pen.open("parlist");
    for _ in 0..2 + pen.random.exponential(1.3).min(3) {
        pen.open("listitem");
        if may_nest && pen.random.percent(22) {
            list(pen, false);
        } else {
            text(pen);
        }
        pen.close("listitem");
    }
    pen.close("parlist");
}

pub fn text(pen: &mut Pen) {
    pen.open("text");
    for _ in 0..pen.random.exponential(2.2) {
        phrase(pen, 30.0);
        marked(pen, None);
    }
    phrase(pen, 30.0);
    pen.put("\n").close("text");
}

fn phrase(pen: &mut Pen, mean_words: f64) {
    let count = 1 + pen.random.exponential(mean_words);
    pen.words(count);
}

/// A phrase in markup, which may hold one in other markup.
fn marked(pen: &mut Pen, outer: Option<u64>) {
    let kind = match outer {
        Some(outer) => (outer + pen.random.between(1, 2)) % 3,
        None => pen.random.below(3),
    };
    let name = MARKUP[kind as usize];
    pen.put("<").put(name).put("> ");
    phrase(pen, 5.0);
    if outer.is_none() && pen.random.percent(13) {
        marked(pen, Some(kind));
    }
    pen.put("</").put(name).put("> ");
}

/// The name of an item or a category.
pub fn name(pen: &mut Pen) {
    let count = pen.random.between(1, 4);
    pen.field("name", |pen| pen.words(count));
}
