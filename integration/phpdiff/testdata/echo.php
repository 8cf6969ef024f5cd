<?php
// Reports what PHP made of the request. Bytes are in base64, since JSON holds only UTF-8.

function describe($value): array {
    if (is_array($value)) {
        $children = [];
        foreach ($value as $key => $child) {
            $children[] = ['key' => base64_encode((string)$key)] + describe($child);
        }
        return ['type' => 'array', 'children' => $children];
    }
    return [
        'type' => gettype($value),
        'text' => base64_encode((string)$value),
        'int' => (int)$value,
        'bool' => (bool)$value,
    ];
}

$input = file_get_contents('php://input');
$json = json_decode($input, true);
$isjson = json_last_error() === JSON_ERROR_NONE;
$xml = extension_loaded('simplexml') ? @simplexml_load_string($input) : false;
$cookie = $_COOKIE['Moodle_Session'] ?? null;

// A header, so that HEAD is answered too.
header('Echo-Script: ' . substr(__FILE__, strlen($_SERVER['DOCUMENT_ROOT'])));
echo json_encode([
    'pathinfo' => base64_encode($_SERVER['PATH_INFO'] ?? ''),
    'get' => describe($_GET),
    'post' => describe($_POST),
    'cookie' => is_string($cookie) ? describe($cookie) : null,
    'input' => base64_encode($input),
    'json' => $isjson ? describe($json) : null,
    'xml' => $xml === false ? null : describe(json_decode(json_encode($xml), true)),
]);
