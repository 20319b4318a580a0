//! Wire types that never change, and their conversions to and from the live ones.

use std::collections::BTreeMap;

/// The form in which a released version stores a `Live`.
pub trait Frozen<Live>: Sized {
    /// The live value. Fields that came later take their defaults.
    fn thaw(self) -> Live;

    /// The stored form, or `None` if it would lose something.
    fn freeze(live: &Live) -> Option<Self>;
}

/// Declares wire types, each with the live type that it stores, and derives [`Frozen`].
///
/// The fields and variants are the wire format: they never change. A field that the live type
/// gained later goes after a `;`, with the value that old files imply. A live value with another
/// value there, or of a later variant, does not freeze. If a live type changes in any other way,
/// implement [`Frozen`] for its wire type by hand.
///
/// ```
/// use hyphen_plans::file::Frozen;
///
/// pub struct LiveWindow {
///     size: u8,
///     dilation: u8,
/// }
/// hyphen_plans::frozen! {
///     struct Window for LiveWindow { size: u8; dilation = 1 }
/// }
/// assert_eq!(Window { size: 3 }.thaw().dilation, 1);
/// assert!(Window::freeze(&LiveWindow { size: 3, dilation: 2 }).is_none());
/// ```
#[macro_export]
macro_rules! frozen {
    () => {};
    (
        struct $name:ident for $live:path {
            $($field:ident: $type:ty),* $(,)? $(; $($later:ident = $default:expr),* $(,)?)?
        }
        $($rest:tt)*
    ) => {
        #[doc = concat!("The stored form of `", stringify!($live), "`.")]
        #[derive(::serde::Serialize, ::serde::Deserialize)]
        pub struct $name { $($field: $type),* }

        const _: () = {
            use $crate::file::Frozen;
            type Live = $live;

            impl Frozen<Live> for $name {
                fn thaw(self) -> Live {
                    Live { $($field: Frozen::thaw(self.$field),)* $($($later: $default,)*)? }
                }

                fn freeze(live: &Live) -> Option<Self> {
                    $($($crate::file::require_default(&live.$later, $default)?;)*)?
                    Some(Self { $($field: Frozen::freeze(&live.$field)?),* })
                }
            }
        };
        $crate::frozen! { $($rest)* }
    };
    (
        enum $name:ident for $live:path {
            $(
                $variant:ident
                $(($($item:ident: $item_type:ty),*))?
                $({
                    $($field:ident: $type:ty),* $(,)?
                    $(; $($later:ident = $default:expr),* $(,)?)?
                })?
            ),* $(,)?
        }
        $($rest:tt)*
    ) => {
        #[doc = concat!("The stored form of `", stringify!($live), "`.")]
        #[derive(::serde::Serialize, ::serde::Deserialize)]
        #[allow(missing_docs)]
        pub enum $name { $($variant $(($($item_type),*))? $({ $($field: $type),* })?),* }

        const _: () = {
            use $crate::file::Frozen;
            type Live = $live;

            impl Frozen<Live> for $name {
                fn thaw(self) -> Live {
                    match self {$(
                        Self::$variant $(($($item),*))? $({ $($field),* })? => Live::$variant
                            $(($(Frozen::thaw($item)),*))?
                            $({ $($field: Frozen::thaw($field),)* $($($later: $default,)*)? })?,
                    )*}
                }

                fn freeze(live: &Live) -> Option<Self> {
                    match live {
                        $(Live::$variant $(($($item),*))? $({ $($field,)* $($($later,)*)? })? => {
                            $($($($crate::file::require_default($later, $default)?;)*)?)?
                            Some(Self::$variant
                                $(($(Frozen::freeze($item)?),*))?
                                $({ $($field: Frozen::freeze($field)?),* })?)
                        })*
                        #[allow(unreachable_patterns)]
                        _ => None,
                    }
                }
            }
        };
        $crate::frozen! { $($rest)* }
    };
}

/// Serves [`frozen!`](crate::frozen), where it gives each default its field's type.
#[doc(hidden)]
pub fn require_default<T: PartialEq>(value: &T, default: T) -> Option<()> {
    (*value == default).then_some(())
}

macro_rules! stored_as_they_are {
    ($($type:ty),*) => {$(
        impl Frozen<$type> for $type {
            fn thaw(self) -> Self {
                self
            }

            fn freeze(live: &Self) -> Option<Self> {
                Some(live.to_owned())
            }
        }
    )*};
}

stored_as_they_are!(bool, u8, i8, u32, u64, usize, isize, f32, f64, String);
stored_as_they_are!(BTreeMap<u32, u8>, BTreeMap<u8, u8>);

impl<L, W: Frozen<L>> Frozen<Vec<L>> for Vec<W> {
    fn thaw(self) -> Vec<L> {
        self.into_iter().map(W::thaw).collect()
    }

    fn freeze(live: &Vec<L>) -> Option<Self> {
        live.iter().map(W::freeze).collect()
    }
}

impl<L, W: Frozen<L>, const N: usize> Frozen<[L; N]> for [W; N] {
    fn thaw(self) -> [L; N] {
        self.map(W::thaw)
    }

    fn freeze(live: &[L; N]) -> Option<Self> {
        live.iter().map(W::freeze).collect::<Option<Vec<_>>>()?.try_into().ok()
    }
}

impl<L, W: Frozen<L>> Frozen<Option<L>> for Option<W> {
    fn thaw(self) -> Option<L> {
        self.map(W::thaw)
    }

    fn freeze(live: &Option<L>) -> Option<Self> {
        live.as_ref().map_or(Some(None), |live| W::freeze(live).map(Some))
    }
}

impl<L, M, W: Frozen<L>, X: Frozen<M>> Frozen<(L, M)> for (W, X) {
    fn thaw(self) -> (L, M) {
        (self.0.thaw(), self.1.thaw())
    }

    fn freeze(live: &(L, M)) -> Option<Self> {
        Some((W::freeze(&live.0)?, X::freeze(&live.1)?))
    }
}
