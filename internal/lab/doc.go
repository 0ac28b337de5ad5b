// Package lab builds small networks on Linux for the demo and the live tests:
// namespaces, a delay line between them, and real traffic over it. The line
// keeps its own account of every segment, the truth to hold a measurement to.
//
// Nothing here touches the machine's own interfaces or runs another program,
// and all of it vanishes with the process.
package lab
