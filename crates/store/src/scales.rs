//! Dimension scales, which the hdf5 crate does not offer.
#![allow(unsafe_code)]

use crate::layout;
use hdf5::types::VarLenArray;
use hdf5::{Dataset, Group, H5Type, ObjectReference1, h5check};
use hdf5_sys::{h5a, h5p, h5s, h5t};
use std::ffi::{CStr, CString, c_void};

/// Writes an attribute, and closes the type and the space.
///
/// # Safety
/// The caller holds the library's lock, and `data` points to values of that type and shape.
unsafe fn attribute(
    owner: &Dataset,
    name: &CStr,
    kind: i64,
    space: i64,
    data: *const c_void,
) -> hdf5::Result<()> {
    unsafe {
        let id = h5a::H5Acreate2(owner.id(), name.as_ptr(), kind, space, h5p::H5P_DEFAULT, h5p::H5P_DEFAULT);
        let status = h5check(h5a::H5Awrite(id, kind, data));
        h5a::H5Aclose(id);
        h5s::H5Sclose(space);
        h5t::H5Tclose(kind);
        status.map(drop)
    }
}

fn c_string(text: &str) -> hdf5::Result<CString> {
    CString::new(text).map_err(|cause| cause.to_string().into())
}

/// An entry of a scale's `REFERENCE_LIST`.
#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct Use {
    dataset: ObjectReference1,
    dimension: i32,
}

/// Makes a scale of a dataset, and lists in it those among `all` that use it.
pub fn mark(
    root: &Group,
    (name, scale): (&str, &Dataset),
    all: &[layout::Dataset],
    dimensions: usize,
) -> hdf5::Result<()> {
    let mut uses = vec![];
    for user in all {
        for (dimension, _) in (0..).zip(user.scales(dimensions)).filter(|(_, axis)| *axis == name) {
            uses.push(Use { dataset: root.reference(user.name)?, dimension });
        }
    }
    if !uses.is_empty() {
        // Padding would put undefined bytes into a file that is to repeat byte for byte.
        scale.new_attr_builder().packed(true).with_data(&uses).create("REFERENCE_LIST")?;
    }
    // Readers recognise a scale only by NUL-terminated strings.
    [(c"CLASS", c_string("DIMENSION_SCALE")?), (c"NAME", c_string(name)?)].iter().try_for_each(
        |(key, text)| {
            // SAFETY: the type is exactly as long as the string.
            hdf5::sync::sync(|| unsafe {
                let kind = h5t::H5Tcopy(*hdf5::globals::H5T_C_S1);
                h5t::H5Tset_size(kind, text.as_bytes_with_nul().len());
                attribute(
                    scale,
                    key,
                    kind,
                    h5s::H5Screate(h5s::H5S_class_t::H5S_SCALAR),
                    text.as_ptr().cast(),
                )
            })
        },
    )
}

pub fn attach(root: &Group, dataset: &Dataset, scales: &[&str]) -> hdf5::Result<()> {
    let list = |scale: &&str| Ok(VarLenArray::from_slice(&[root.reference::<ObjectReference1>(scale)?]));
    let lists = scales.iter().map(list).collect::<hdf5::Result<Vec<_>>>()?;
    dataset.new_attr_builder().with_data(&lists).create("DIMENSION_LIST").map(drop)
}
