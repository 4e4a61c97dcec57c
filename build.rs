//! Finds PETSc for the feature `cluster`. Without that feature, and on docs.rs, it does nothing.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(petsc_64_bit_indices)");
    #[cfg(feature = "cluster")]
    if std::env::var_os("DOCS_RS").is_none()
        && let Err(cause) = petsc::link()
    {
        println!("cargo::error=the feature `cluster` needs PETSc: {cause}");
    }
}

#[cfg(feature = "cluster")]
mod petsc {
    use std::path::PathBuf;
    use std::{env, fs};

    /// Links the PETSc in `PETSC_DIR`, or else the one that pkg-config knows.
    pub fn link() -> Result<(), String> {
        let setting = |name: &str| {
            println!("cargo::rerun-if-env-changed={name}");
            env::var_os(name).filter(|value| !value.is_empty())
        };
        let (folder, architecture) = (setting("PETSC_DIR"), setting("PETSC_ARCH"));
        // pkg-config takes the path of a description in place of a name.
        let package = match folder {
            None => PathBuf::from("PETSc"),
            Some(folder) => {
                let roots = [architecture.unwrap_or_default(), Default::default()];
                let files = roots.map(|root| {
                    let root = PathBuf::from(&folder).join(root);
                    root.join("lib/pkgconfig/PETSc.pc")
                });
                let found = files.iter().find(|file| file.exists()).cloned();
                found.ok_or(format!("{} does not exist", files[0].display()))?
            }
        };
        let library = pkg_config::probe_library(&package.to_string_lossy()).map_err(|error| {
            let error = error.to_string().replace('\n', " ");
            format!("install it, or set PETSC_DIR. {error}")
        })?;
        for folder in &library.link_paths {
            println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
        }
        let headers = library.include_paths.iter();
        let header = (headers.map(|folder| folder.join("petscconf.h")))
            .find(|header| header.exists())
            .ok_or("its header petscconf.h is missing")?;
        println!("cargo::rerun-if-changed={}", header.display());
        let settings = fs::read_to_string(&header).map_err(|error| error.to_string())?;
        let defines = |name: &str| {
            let mut lines = settings.lines();
            lines.any(|line| line.split_whitespace().take(2).eq(["#define", name]))
        };
        if !defines("PETSC_USE_REAL_DOUBLE") || defines("PETSC_USE_COMPLEX") {
            return Err(format!("{} is not for real doubles", header.display()));
        }
        if defines("PETSC_HAVE_MPIUNI") {
            return Err(format!("{} is for a build without MPI", header.display()));
        }
        if defines("PETSC_USE_64BIT_INDICES") {
            println!("cargo::rustc-cfg=petsc_64_bit_indices");
        }
        Ok(())
    }
}
