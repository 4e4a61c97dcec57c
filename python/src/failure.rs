//! From the library's errors to the exceptions of `iba._errors`.

use std::any::Any;

use iba::{Error, Location, Shortage};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

/// An exception that can be made without the GIL.
pub enum Failure {
    System {
        number: i32,
        path: String,
    },
    Own {
        class: &'static str,
        cause: String,
        location: Option<Location>,
    },
}

impl Failure {
    pub fn of_panic(panic: &(dyn Any + Send)) -> Self {
        let text = (panic.downcast_ref::<&str>().copied())
            .or_else(|| panic.downcast_ref::<String>().map(String::as_str));
        let text = text.unwrap_or("no message");
        Self::Own {
            class: "Error",
            cause: format!("a fault in iba itself; please report it: {text}"),
            location: None,
        }
    }

    pub fn of_refusal() -> Self {
        let cause = "out of memory; lower `memory` or raise the process's limit";
        Error::Limit(cause.into()).into()
    }

    pub fn raised(self, py: Python<'_>) -> PyErr {
        (self.into_pyobject(py)).map_or_else(|error| error, PyErr::from_value)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let location = match &error {
            Error::Io { path, source } => match source.raw_os_error() {
                Some(number) => {
                    let path = path.clone();
                    return Self::System { number, path };
                }
                None => None,
            },
            Error::Input { location, .. } | Error::Unsupported { location, .. } => {
                Some((**location).clone())
            }
            Error::MissingLabel(label) => label.location.clone(),
            _ => match error.shortage() {
                Some(Shortage::Size { location, .. }) => location.clone(),
                _ => None,
            },
        };
        let class = match error {
            _ if error.is_limit() => "LimitError",
            Error::Unsupported { .. } => "UnsupportedError",
            Error::Io { .. } | Error::ClosedPipe | Error::Interrupted => "Error",
            _ => "InputError",
        };
        let message = error.to_string();
        let place = location.as_ref().map(|place| format!("{place}: "));
        let cause = place.and_then(|place| message.strip_prefix(&place));
        let mut cause = cause.unwrap_or(&message).to_owned();
        if let Some(advice) = advice(&error) {
            // Further lines quote the input.
            let end = cause.find('\n').unwrap_or(cause.len());
            cause.insert_str(end, &format!("; {advice}"));
        }
        Self::Own {
            class,
            cause,
            location,
        }
    }
}

/// The argument that helps with an error.
fn advice(error: &Error) -> Option<&'static str> {
    Some(match error {
        Error::Exhausted(shortage) => match &**shortage {
            Shortage::Memory { .. } => "raise `memory`",
            Shortage::Allocation { .. } => "lower `memory` or raise the process's limit",
            Shortage::Disk { path, .. } if path.starts_with("scratch folder") => {
                "raise `memory`, or choose a larger disk with `scratch`"
            }
            _ => return None,
        },
        Error::MissingLabel(_) => "if no state carries it, load the model with `assume_false`",
        Error::MissingConstants { .. } => "use `constants`",
        Error::Inexact => "leave out `exact`",
        Error::NoInitialState => "choose one with `state`",
        Error::UnboundedAmbiguity { .. } => "apply `iba.bound` first",
        Error::Input { cause, .. } if cause.contains("rates of a CTMC") => {
            "if so, give `ctmc=True`"
        }
        _ => return None,
    })
}

impl<'py> IntoPyObject<'py> for Failure {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self {
            Self::System { number, path } => {
                let text = py.import("os")?.call_method1("strerror", (number,))?;
                py.get_type::<PyOSError>().call1((number, text, path))
            }
            Self::Own {
                class,
                cause,
                location,
            } => {
                let (file, line, column) = match location {
                    Some(place) => (Some(place.file), place.line, place.column),
                    None => (None, None, None),
                };
                (py.import("iba._errors")?).call_method1(class, (cause, file, line, column))
            }
        }
    }
}
