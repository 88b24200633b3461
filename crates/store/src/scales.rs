//! Dimension scales, which the hdf5 crate does not offer.
#![allow(unsafe_code)]

use hdf5::{Dataset, Group, h5check};
use hdf5_sys::{h5a, h5p, h5r, h5s, h5t};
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

/// Readers recognise a scale only by NUL-terminated strings.
pub fn mark(scale: &Dataset, name: &str) -> hdf5::Result<()> {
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
    // SAFETY: each list holds one object reference, and the references outlive the write.
    hdf5::sync::sync(|| unsafe {
        let mut references = vec![0 as h5r::hobj_ref_t; scales.len()];
        let mut lists = Vec::new();
        for (reference, scale) in references.iter_mut().zip(scales) {
            let p = std::ptr::from_mut(reference).cast();
            h5check(h5r::H5Rcreate(
                p,
                root.id(),
                c_string(scale)?.as_ptr(),
                h5r::H5R_type_t::H5R_OBJECT,
                -1,
            ))?;
            lists.push(h5t::hvl_t { len: 1, p });
        }
        let space = h5s::H5Screate_simple(1, &(lists.len() as u64), std::ptr::null());
        let kind = h5t::H5Tvlen_create(*hdf5::globals::H5T_STD_REF_OBJ);
        attribute(dataset, c"DIMENSION_LIST", kind, space, lists.as_ptr().cast())
    })
}
