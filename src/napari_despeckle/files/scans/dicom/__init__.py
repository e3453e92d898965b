"""Reading and writing DICOM. What a file says about its patient goes only into another DICOM."""
