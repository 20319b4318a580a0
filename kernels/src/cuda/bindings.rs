//! Tables of functions from a library that is loaded at run time.
//!
//! cudarc's own loader takes the first name that opens, even a stub or an outdated library, and
//! cannot be given a path. So only its declarations are used, which come from NVIDIA's headers.

/// Declares a table, and has the compiler check each entry against its namesake in `$header`.
/// A status stays an integer, since a newer library may return one that the header lacks.
macro_rules! bindings {
    ($table:ident, $header:ident; $($name:ident($($argument:ty),*);)*) => {
        #[allow(non_snake_case)]
        pub struct $table {
            $(pub $name: unsafe extern "C" fn($($argument),*) -> u32,)*
            _library: libloading::Library,
        }

        impl $table {
            /// # Safety
            /// The library's functions of these names must be NVIDIA's.
            pub unsafe fn new(library: libloading::Library) -> Result<Self, libloading::Error> {
                $(let _: unsafe fn($($argument),*) -> _ = $header::$name;)*
                Ok(Self {
                    // SAFETY: the type is the header's, and the table keeps the library loaded.
                    $($name: *unsafe { library.get(stringify!($name)) }?,)*
                    _library: library,
                })
            }
        }
    };
}

pub(super) use bindings;
