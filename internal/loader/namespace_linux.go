package loader

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// namespace is the network namespace of the attached interfaces. Its netlink
// handle reaches it from any thread.
type namespace struct {
	netlink *netlink.Handle
	links   *links
	// inode is 0 without /proc.
	inode uint32
	// owner names this instance's clsact filters, for as long as claim is held.
	owner string
	claim io.Closer
}

func currentNamespace() (*namespace, error) {
	handle, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("open a netlink socket: %w", err)
	}
	links, err := openLinks()
	if err != nil {
		handle.Close()
		return nil, err
	}
	return &namespace{netlink: handle, links: links, inode: namespaceInode()}, nil
}

func namespaceInode() uint32 {
	var status unix.Stat_t
	_ = unix.Stat("/proc/thread-self/ns/net", &status)
	return uint32(status.Ino)
}

func (n *namespace) isCurrent() bool { return namespaceInode() == n.inode }

// claimName binds an abstract socket. Like an interface it belongs to one network
// namespace, and the kernel frees it however the process ends. A process id would
// mean nothing to an instance in another container.
func claimName(name string) (io.Closer, error) { return net.ListenPacket("unixgram", "@"+name) }

func (n *namespace) ownerName() (string, error) {
	if n.claim == nil {
		name := filterPrefix + rand.Text()
		claim, err := claimName(name)
		if err != nil {
			return "", fmt.Errorf("mark the clsact filters as in use: %w", err)
		}
		n.owner, n.claim = name, claim
	}
	return n.owner, nil
}

// isAbandoned must run in the namespace.
func isAbandoned(owner string) bool {
	claim, err := claimName(owner)
	return err == nil && claim.Close() == nil
}

func (n *namespace) close() (err error) {
	n.netlink.Close()
	n.links.close()
	if n.claim != nil {
		err = n.claim.Close()
	}
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}
