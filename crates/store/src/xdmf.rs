//! The description with which ParaView opens a forward file, as a sheet over x and t.

use slackwater_error::escape;

/// `name` is that of the HDF5 file in the same folder.
pub fn describe(name: &str, variables: &[String], saved: usize, cells: usize) -> String {
    // VTK's reader takes what precedes a colon for a kind of storage, and drops all before the first ASCII letter.
    let prefix = if name.contains(':') { "FILE:./" } else { "./" };
    let (name, m) = (format!("{prefix}{}", escape(name)), variables.len());
    let data = |shape: &str, dataset: &str| {
        format!(
            r#"<DataItem Format="HDF" NumberType="Float" Precision="8" Dimensions="{shape}">{name}:/{dataset}</DataItem>"#
        )
    };
    let attribute = |(index, variable): (usize, &String)| {
        format!(
            r#"      <Attribute Name="{variable}" Center="Node">
        <DataItem ItemType="HyperSlab" Dimensions="1 {saved} {cells}">
          <DataItem Dimensions="3 3" Format="XML">0 0 {index} 1 1 1 {saved} {cells} 1</DataItem>
          {}
        </DataItem>
      </Attribute>
"#,
            data(&format!("{saved} {cells} {m}"), "u")
        )
    };
    let (x, t) = (data(&cells.to_string(), "x"), data(&saved.to_string(), "t_saved"));
    let attributes: String = variables.iter().enumerate().map(attribute).collect();
    format!(
        r#"<?xml version="1.0"?>
<Xdmf Version="2.0">
  <Domain>
    <Grid Name="solution" GridType="Uniform">
      <Topology TopologyType="3DRectMesh" Dimensions="1 {saved} {cells}"/>
      <Geometry GeometryType="VXVYVZ">
        {x}
        {t}
        <DataItem Format="XML" Dimensions="1">0</DataItem>
      </Geometry>
{attributes}    </Grid>
  </Domain>
</Xdmf>
"#
    )
}
