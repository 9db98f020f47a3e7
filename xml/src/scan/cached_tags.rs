//! The loop in which the scanner spends most of its time. It leaves whatever is new or wrong to the second stage.

use super::attributes::declarations;
use super::kernel::{KernelJob, Lanes, WINDOW, window};
use super::layouts::TagLayouts;
use super::signature::NameHash;
use super::symbols::NameCache;
use super::tape::{OpenTag, Qualified, Tape, Token, TokenKind};

/// What one scanner remembers of the tags that it has checked.
#[derive(Default)]
pub(super) struct KnownTags {
    pub names: NameCache,
    pub layouts: TagLayouts,
}

/// Takes tags for as long as each is the end tag that is due, or a start tag whose name and layout have been met. It
/// gives the number of marks that are left.
pub(super) struct CachedTagsLoop<'a> {
    pub text: &'a str,
    pub base: u32,
    pub marks: &'a [u16],
    pub tape: &'a mut Tape,
    pub known: &'a KnownTags,
}

impl KernelJob for CachedTagsLoop<'_> {
    type Output = usize;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> usize {
        let Self { text, base, mut marks, tape, known } = self;
        let (bytes, tokens, mut count) = (text.as_bytes(), &mut tape.room[..], tape.count);
        let tag_at = |mark: &u16| {
            let at = base + u32::from(*mark);
            window::<{ 2 + WINDOW }>(bytes, at).map(|tag| (at, tag))
        };
        let ends = |tag: &[u8; 2 + WINDOW], name: &[u8; WINDOW], length: usize| {
            let [opener, slash, closed @ ..] = tag;
            u16::from_le_bytes([*opener, *slash]) == u16::from_le_bytes(*b"</")
                && closed.get(length) == Some(&b'>')
                && lanes.common_length(name, closed) >= length
        };
        while let [mark, rest @ ..] = marks
            && let Some((at, tag @ [b'<', second, ..])) = tag_at(mark)
        {
            if *second == b'/' {
                let Some(&OpenTag { token, name, name_length, outer }) = tape.open.last() else {
                    break;
                };
                if !window(bytes, name).is_some_and(|name| ends(tag, name, name_length as usize)) {
                    break;
                }
                tape.open.pop();
                tape.parent = outer;
                tokens[token as usize].last = count;
                tokens[count as usize] =
                    Token::other(TokenKind::End, at..at + name_length + 3, count);
                (count, marks) = (count + 1, rest);
                continue;
            }
            let [_, name @ .., _] = tag;
            let Some((length, element)) = known.names.get(lanes, name) else { break };
            let Some([token, next]) = tokens.get_mut(count as usize..count as usize + 2) else {
                break;
            };
            let name_end = at + 1 + length as u32;
            *token = Token::start(at..name_end + 1, element.symbol, Qualified::No);
            if element.qualified != Qualified::No {
                token.qualified = Qualified::Prefixed;
                tape.qualified = tape.qualified.max(Qualified::Prefixed);
            }
            let (mut path, mut names) = (tape.parent.child(element.hash), NameHash::ZERO);
            let mut is_empty = false;
            if name[length] != b'>' {
                if name[length] == b'/' && tag[length + 2] == b'>' {
                    (token.end, is_empty) = (name_end + 2, true);
                } else {
                    let (first, spans) = (tape.attributes.len(), &mut tape.attributes);
                    let Some((end, last)) =
                        known.layouts.read(lanes, bytes, element.symbol, name_end, spans)
                    else {
                        spans.truncate(first);
                        break;
                    };
                    (token.end, is_empty, names) = (end, last.kind == TokenKind::Empty, last.names);
                    if spans.len() > first {
                        token.attributes = first as u32;
                    }
                    if last.qualified != Qualified::No {
                        token.qualified = last.qualified;
                        tape.qualified = tape.qualified.max(last.qualified);
                        if last.qualified == Qualified::Declaring {
                            path = path.child(declarations(text, &spans[first..]));
                        }
                    }
                }
            }
            tape.signature_room[tape.signature_count as usize] = path.signature(names, count);
            tape.signature_count += 1;
            marks = rest;
            if is_empty {
                (token.kind, token.last, count) = (TokenKind::Empty, count, count + 1);
            } else if let [mark, rest @ ..] = marks
                && let Some((at, tag)) = tag_at(mark)
                && ends(tag, name, length)
            {
                token.last = count + 1;
                *next = Token::other(TokenKind::End, at..at + length as u32 + 3, count + 1);
                (count, marks) = (count + 2, rest);
            } else {
                let (name_length, outer) =
                    (length as u32, std::mem::replace(&mut tape.parent, path));
                tape.open.push(OpenTag { token: count, name: at + 1, name_length, outer });
                tape.depth = tape.depth.max(tape.open.len());
                count += 1;
            }
        }
        tape.count = count;
        marks.len()
    }
}
