package matrix

import (
	_ "embed"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"

	"xdpquant/internal/lab"
)

//go:embed talk.py
var talkScript string

// debianPython has Debian's libraries, whichever Python is first on the path.
const debianPython = "/usr/bin/python3"

// On any other port, only timing speaks under TLS.
var wellKnownPorts = map[string]int{"mqtt-tls/mosquitto/8883": 8883, "amqp-tls/rabbitmq/5671": 5671, "ldap-tls/slapd/636": 636}

// waitingPairings are of software in which clients wait on purpose, or servers talk unasked.
func waitingPairings() (all []pairing) {
	add := func(name string, serve func(*run), traits trait) {
		all = append(all, pairing{name, serve, talk, traits, ""})
	}
	add("mqtt/mosquitto/plain", mosquitto, quick|legible)
	add("mqtt-tls/mosquitto/8883", mosquitto, 0)
	add("mqtt-tls/mosquitto/other", mosquitto, 0)
	add("amqp/rabbitmq/plain", rabbitMQ, legible)
	add("amqp-tls/rabbitmq/5671", rabbitMQ, 0)
	add("redis/pops/plain", redisServer(false), quick|legible)
	add("redis-tls/pops/other", redisServer(true), quick)
	add("postgresql/listen/plain", postgres, legible)
	add("postgresql-tls/listen/other", postgres, legible)
	add("etcd/watch/plain", etcd, legible)
	add("etcd-tls/watch/other", etcd, 0)
	add("ldap/slapd/plain", slapd, legible)
	add("ldap-tls/slapd/636", slapd, legible)
	add("ssh/openssh/session", sshd, 0)
	add("smb/samba/plain", samba, legible)
	add("smb-tls/samba/encrypted", samba, legible)
	add("websocket/pings/plain", pingingServer, 0)
	add("websocket-tls/pings/other", pingingServer, quick)
	return all
}

// protocol returns its name in talk.py, and the certificate if it runs under TLS.
func (r *run) protocol() (name, certificate string) {
	name, _, _ = strings.Cut(r.name, "/")
	if name, secured := strings.CutSuffix(name, "-tls"); secured {
		return name, r.certificate
	}
	return name, ""
}

func (r *run) isSecured() bool { _, certificate := r.protocol(); return certificate != "" }

// contained gives a program a process tree that ends with it, and a /run of its own.
func (s *stage) contained(name string, args ...string) *exec.Cmd {
	cmd := s.command("sh", append([]string{"-c", `mount -t proc none /proc && mount -t tmpfs none /run && mkdir /run/sshd /run/samba && "$@"; exit`, "sh", name}, args...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWPID, Unshareflags: syscall.CLONE_NEWNS}
	cmd.Cancel = func() error { return cmd.Process.Kill() }
	return cmd
}

// talk runs until the test ends.
func talk(r *run) {
	name, certificate := r.protocol()
	// It starts programs, which must not hold up the wire.
	clients := r.contained("nice", "-n", "5", debianPython, "-c", talkScript, name, lab.ServerIP, fmt.Sprint(r.port), certificate, r.dir)
	if err := r.readLines(clients, r.recordLine); r.t.Context().Err() == nil {
		r.check(err)
	} else if r.t.Failed() {
		r.t.Logf("%s: %.100q", r.name, clients.Stderr)
	}
}

func pingingServer(r *run) {
	_, certificate := r.protocol()
	r.daemon(r.contained(debianPython, "-c", talkScript, "serve", lab.ServerIP, fmt.Sprint(r.port), certificate, r.secret))
}

func mosquitto(r *run) {
	config := fmt.Sprintf("user root\nallow_anonymous true\nlistener %d %s\n", r.port, lab.ServerIP)
	if r.isSecured() {
		config += fmt.Sprintf("certfile %s\nkeyfile %s\n", r.certificate, r.secret)
	}
	r.daemon(r.contained("mosquitto", "-c", r.write(fmt.Sprint("mosquitto", r.port), "%s", config)))
}

func rabbitMQ(r *run) {
	name := fmt.Sprint("rabbit", r.port)
	listeners := "listeners.tcp.1 = " + r.address()
	if r.isSecured() {
		listeners = fmt.Sprintf("listeners.tcp = none\nlisteners.ssl.1 = %s\nssl_options.certfile = %s\nssl_options.keyfile = %s", r.address(), r.certificate, r.secret)
	}
	cmd := r.contained("/usr/lib/rabbitmq/bin/rabbitmq-server")
	cmd.Env = append(cmd.Env, "RABBITMQ_NODENAME="+name+"@localhost", "RABBITMQ_CONFIG_FILE="+r.write(name+".conf", "loopback_users = none\n%s\n", listeners),
		"RABBITMQ_MNESIA_BASE="+r.path(name), "RABBITMQ_LOG_BASE="+r.path(name), "RABBITMQ_ENABLED_PLUGINS_FILE="+r.path(name+".plugins"),
		fmt.Sprint("RABBITMQ_DIST_PORT=", r.port+20000), fmt.Sprint("ERL_EPMD_PORT=", r.port+10000), "RABBITMQ_ERLANG_COOKIE=matrix", "LANG=C.UTF-8")
	r.daemon(cmd)
}

func etcd(r *run) {
	url, peer := "http://"+r.address(), fmt.Sprint("http://127.0.0.1:", r.port+10000)
	var secured []string
	if r.isSecured() {
		url, secured = "https://"+r.address(), []string{"--cert-file", r.certificate, "--key-file", r.secret}
	}
	// In memory, so that a busy disk makes no slow server.
	r.daemon(r.contained("etcd", append(secured, "--data-dir", "/run/etcd", "--listen-client-urls", url, "--advertise-client-urls", url,
		"--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer, "--initial-cluster", "default="+peer)...))
}

func slapd(r *run) {
	url := "ldap://" + r.address()
	if r.isSecured() {
		url = "ldaps://" + r.address()
	}
	config := r.write(fmt.Sprint("slapd", r.port), "TLSCertificateFile %s\nTLSCertificateKeyFile %s\n", r.certificate, r.secret)
	r.daemon(r.contained("slapd", "-d", "0", "-f", config, "-h", url))
}

func sshd(r *run) {
	key := r.path("ssh-key")
	r.mustRun(r.Server, r.command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key))
	r.daemon(r.contained("/usr/sbin/sshd", "-D", "-e", "-f", r.write("sshd.conf",
		"ListenAddress %s\nHostKey %s\nAuthorizedKeysFile %[2]s.pub\nStrictModes no\nPidFile none\nSetEnv HOME=/run\nClientAliveInterval 20\nMaxStartups 100\n", r.address(), key)))
}

func samba(r *run) {
	name := fmt.Sprint("smb", r.port)
	must(r.t, os.MkdirAll(r.path(name+"/share"), 0o755))
	config := r.write(name+"/smb.conf", `
		[global]
		smb ports = %d
		private dir = %[2]s
		lock directory = %[2]s
		state directory = %[2]s
		cache directory = %[2]s
		log file = %[2]s/log
		load printers = no
		disable netbios = yes
		[share]
		path = %[2]s/share
`, r.port, r.path(name))
	password := r.contained("smbpasswd", "-c", config, "-s", "-a", "root")
	password.Stdin = strings.NewReader("secret\nsecret\n")
	r.mustRun(r.Server, password)
	r.daemon(r.contained("smbd", "--foreground", "--no-process-group", "-s", config))
}
