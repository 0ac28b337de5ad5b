package matrix

import "xdpquant/internal/query"

// Names are protocol/client-server/variant. In an "instant" one, most answers take no work.
func http1Pairings() []pairing {
	const closes = "-HConnection: close"
	plain, tls12, tls13 := nginx("", ""), nginx("ssl", "ssl_protocols TLSv1.2;"), nginx("ssl", "")
	secure := func(flags ...string) func(*run) { return curl("https", usualWork, smallBody, flags...) }
	return []pairing{
		{"http/curl-nginx/keep", plain, curl("http", usualWork, smallBody), lasting, ""},
		{"http/curl-nginx/close", plain, curl("http", usualWork, smallBody, closes), 0, ""},
		{"http/curl-nginx/download", plain, curl("http", usualWork, largeBody), bulky, ""},
		{"http/go-nginx/upload", plain, goClient{upload: largeBody}.ask, bulky, ""},
		{"http/go-nginx/expect", plain, goClient{upload: 3000, expects: true}.ask, quick, ""},
		{"http/go-go/chopped", choppedServer, goClient{}.ask, chopped, ""},
		{"tls1.2/curl-nginx/keep", tls12, secure("--tls-max", "1.2"), lasting, ""},
		{"tls1.2/curl-nginx/close", tls12, secure("--tls-max", "1.2", closes, "--no-sessionid"), 0, ""},
		{"tls1.2/curl-nginx/resume", tls12, secure("--tls-max", "1.2", closes), quick, ""},
		{"tls1.3/curl-nginx/keep", tls13, secure(), lasting, ""},
		{"tls1.3/curl-nginx/close", tls13, secure(closes, "--no-sessionid"), quick, ""},
		{"tls1.3/curl-nginx/resume", tls13, secure(closes), 0, ""},
		{"tls1.3/curl-nginx/instant", tls13, curl("https", 0, smallBody, closes), 0, ""},
		{"tls1.3/curl-nginx/download", tls13, curl("https", usualWork, largeBody), bulky, ""},
		{"tls1.3/go-nginx/upload", tls13, goClient{secure: true, upload: largeBody}.ask, bulky, ""},
		{"tls1.3/go-node/expect", nodeServer("https"), goClient{secure: true, upload: 3000, expects: true}.ask, 0, ""},
		{"tls1.3/go-go/close", goTLSServer, goClient{secure: true, closes: true}.ask, 0, ""},
		{"tls1.3/go-go/resume", goTLSServer, goClient{secure: true, closes: true, resumes: true}.ask, 0, ""},
		{"tls1.3/go-go/chopped", choppedTLSServer, goClient{secure: true, closes: true}.ask, chopped, ""},
		{"tls1.3/node-node/keep", nodeServer("https"), nodeClient("https"), 0, ""},
		{"tls1.3/node-node/resume", nodeServer("https"), nodeClient("https-close"), 0, ""},
	}
}

func http2Pairings() []pairing {
	plain, secure := nginx("http2", ""), nginx("ssl http2", "")
	return []pairing{
		{"h2c/h2load-nginx/one", plain, h2load("http", 1), lasting, ""},
		{"h2c/h2load-nghttpx/many", nghttpx(";no-tls"), h2load("http", 8), quick | lasting, ""},
		{"h2c/go-go/many", goServer, goClient{http2: true, shared: true}.ask, 0, ""},
		{"h2c/go-go/download", goServer, goClient{http2: true, download: largeBody}.ask, bulky, ""},
		{"h2c/go-go/upload", goServer, goClient{http2: true, upload: largeBody}.ask, bulky, ""},
		{"h2c/go-go/chopped", choppedServer, goClient{http2: true}.ask, chopped, ""},
		{"h2/curl-nginx/one", secure, curl("https", usualWork, smallBody), quick | lasting, ""},
		{"h2/curl-nginx/close", nginx("ssl http2", "keepalive_requests 1;"), curl("https", usualWork, smallBody), 0, ""},
		{"h2/curl-nginx/instant", nginx("ssl http2", "keepalive_requests 1;"), curl("https", 0, smallBody), 0, ""},
		{"h2/h2load-nghttpx/one", nghttpx(""), h2load("https", 1), lasting, ""},
		{"h2/h2load-nginx/many", secure, h2load("https", 8), quick, query.Overlapped},
		{"h2/node-node/one", nodeServer("h2"), nodeClient("h2"), 0, ""},
		{"h2/go-node/post", nodeServer("h2"), goClient{secure: true, http2: true, upload: 8000}.ask, bulky, ""},
		{"h2/go-go/post", goTLSServer, goClient{secure: true, http2: true, upload: 8000}.ask, bulky | lasting, ""},
		{"h2/go-go/download", goTLSServer, goClient{secure: true, http2: true, download: largeBody}.ask, bulky, ""},
		{"h2/go-go/many", goTLSServer, goClient{secure: true, http2: true, shared: true}.ask, 0, query.Overlapped},
	}
}
