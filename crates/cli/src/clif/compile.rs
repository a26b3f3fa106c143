//! `bursar compile`: a CLIF file as an ELF object or as assembly text.

use super::TargetArguments;
use super::file::ClifFile;
use crate::failure::Failure;
use crate::{input, output};
use bursar::{AssemblyFile, Compiler, ObjectFile};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// The functions, or `-` for standard input
    #[arg(value_name = "IN.clif")]
    input: PathBuf,
    /// Where to write, or `-` for standard output [default: IN.o; with -S, standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Write assembly text for the GNU assembler, not an object
    #[arg(short = 'S', long)]
    assembly: bool,
    #[command(flatten)]
    target: TargetArguments,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let destination = match (&arguments.output, arguments.input.file_name()) {
        (Some(path), _) => path.clone(),
        (None, _) if arguments.assembly => PathBuf::from("-"),
        (None, Some(name)) if !input::is_stdin(&arguments.input) => {
            Path::new(name).with_extension("o")
        }
        (None, _) => return Err(Failure::Usage("name the object with -o")),
    };
    let options = arguments.target.options().assembly(arguments.assembly);
    let mut compiler = Compiler::new(&options).map_err(Failure::new)?;
    let mut optimizer = arguments.target.optimizer()?;
    let file = ClifFile::read(&arguments.input, &arguments.target.target)?;

    let (mut object, mut text, mut errors) =
        (ObjectFile::new(&compiler), AssemblyFile::new(), Vec::new());
    for entry in &file.parse()?.functions {
        let defined = file.compile(entry, &mut compiler, optimizer.as_mut()).and_then(
            |(function, compiled)| {
                let defined = match arguments.assembly {
                    true => text.define(&function, &compiled),
                    false => object.define(&function, &compiled),
                };
                defined.map_err(|error| {
                    file.error(entry.1.location.line_number, error.to_string()).into()
                })
            },
        );
        errors.extend(defined.err().map(|error| *error));
    }
    if !errors.is_empty() {
        return Err(file.failure(&errors));
    }
    let bytes = if arguments.assembly {
        text.finish().into_bytes()
    } else {
        object.finish().map_err(Failure::new)?
    };
    output::write(&destination, &bytes, [&*arguments.input])
}
