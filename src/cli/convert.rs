//! `iba convert`.

use std::io::Write;
use std::path::{Path, PathBuf};

use iba::format::chain::{ChainFormat, explicit_paths, save_explicit, write_chain};
use iba::format::convert::{Format, convert};
use iba::input::Input;
use iba::verify::Model;
use iba::{Error, Resources, Result};
use itertools::Either::{Left, Right};

use super::Outcome;
use super::checking::ModelArgs;
use super::common::{OutputArgs, ResourceArgs, claim, open};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  iba convert brp.pm --const N=16,MAX=3 --to umb -o brp.umb
  iba convert --to hoa spec.ba
  iba disambiguate spec.hoa | iba convert --to dot | dot -Tpdf -o spec.pdf")]
pub struct Args {
    /// A model, a chain, automata or a linear system; standard input if absent or `-`
    input: Option<PathBuf>,
    /// The format to write
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: Target,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    resources: ResourceArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// HOA v1, if all weights are 1
    Hoa,
    /// Text with rational weights, which every stage reads
    #[value(alias = "text")]
    Weighted,
    /// A Graphviz drawing of a chain, or of an automaton on finite or infinite words
    Dot,
    /// The binary format in which stages exchange automata
    Stream,
    /// A linear system in Matrix Market's coordinate format
    #[value(alias = "matrix-market")]
    Mtx,
    /// A chain in the Unified Markov Binary format, which loads fastest
    Umb,
    /// A chain in Storm's text format
    Drn,
    /// A chain in PRISM's .tra format, with .lab, .sta, .srew and .trew files beside it; all in one
    /// on standard output or in a .pexp file
    Tra,
}

pub fn run(args: Args) -> Result<Outcome> {
    let resources = args.resources.resources()?;
    let is_pexp = |path: &Path| path.extension().is_some_and(|end| end == "pexp");
    match (args.to, args.output.file()) {
        (Target::Tra, Some(path)) if !is_pexp(path) => args.save_explicit(path, &resources)?,
        (Target::Stream | Target::Umb, _) => {
            args.output.binary(|out| args.write(out, &resources))?
        }
        _ => args.output.stage(|out| args.write(out, &resources))?,
    }
    Ok(Outcome::Done)
}

impl Args {
    fn write(&self, out: &mut dyn Write, resources: &Resources) -> Result<()> {
        let input = open(self.input.as_ref())?;
        let format = match self.to {
            Target::Umb => Left(ChainFormat::Umb),
            Target::Drn => Left(ChainFormat::Drn),
            Target::Tra => Left(ChainFormat::Tra),
            Target::Dot if Model::recognises(&input) => Left(ChainFormat::Dot),
            Target::Dot => Right(Format::Dot),
            Target::Hoa => Right(Format::Hoa),
            Target::Weighted => Right(Format::Weighted),
            Target::Stream => Right(Format::Stream),
            Target::Mtx => Right(Format::MatrixMarket),
        };
        match format {
            Left(format) => write_chain(
                self.load(input, resources)?.chain()?,
                format,
                out,
                resources,
            ),
            Right(_) if Model::recognises(&input) => Err(Error::Invalid(format!(
                "{} is a model or a Markov chain, which converts to umb, drn, tra and dot",
                input.name()
            ))),
            Right(format) => {
                self.model.refuse_for(&input)?;
                convert(input, format, out, resources)
            }
        }
    }

    /// Writes a `.tra` file and the files beside it.
    fn save_explicit(&self, path: &Path, resources: &Resources) -> Result<()> {
        claim(path)?;
        // A missing folder must not wait for a large chain.
        let folder = path.with_file_name(".");
        (folder.metadata()).map_err(|error| Error::io(path.display(), error))?;
        let mut model = self.load(open(self.input.as_ref())?, resources)?;
        let chain = model.chain()?;
        (explicit_paths(chain, path)
            .iter()
            .filter(|&file| file != path))
        .try_for_each(|file| claim(file))?;
        save_explicit(chain, path, resources).map(drop)
    }

    fn load(&self, input: Input, resources: &Resources) -> Result<Model> {
        let mut model = (self.model).read(input, self.input.as_ref(), false, resources)?;
        model.chain()?;
        ModelArgs::protect_companions(&model)?;
        Ok(model)
    }
}
