"""The formats of scanners and electron microscopes: DICOM, NIfTI and MRC."""
