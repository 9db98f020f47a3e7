//! One manual page for all commands.

use std::io::{self, Write};

use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

pub fn write(command: Command, out: &mut dyn Write) -> io::Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let page = Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_options_section(out)?;
    examples(&command, out)?;
    for subcommand in command.get_subcommands() {
        let mut section = Vec::new();
        let page = Man::new(subcommand.clone());
        page.render_synopsis_section(&mut section)?;
        page.render_description_section(&mut section)?;
        page.render_options_section(&mut section)?;
        writeln!(out, ".SH \"XCLEAVE {}\"", subcommand.get_name().to_uppercase())?;
        // What would be the sections of a page of its own are subsections here.
        out.write_all(String::from_utf8_lossy(&section).replace("\n.SH ", "\n.SS ").as_bytes())?;
        examples(subcommand, out)?;
    }
    out.flush()
}

/// The text that ends a command's help, with its lines kept as they are.
fn examples(command: &Command, out: &mut dyn Write) -> io::Result<()> {
    let mut block = Roff::new();
    block.control("PP", []).control("nf", []);
    for line in command.get_after_help().map(ToString::to_string).unwrap_or_default().lines() {
        block.text([roman(line)]);
    }
    block.control("fi", []).to_writer(out)
}
