; UNTESTED: it has never been run. Inno Setup 6 makes an installer of the bundle:
;   py run.py package
;   iscc packaging\windows\birzha.iss
[Setup]
AppName=Birzha
AppVersion=0.2.0
DefaultDirName={autopf}\Birzha
DisableProgramGroupPage=yes
PrivilegesRequired=lowest
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
OutputDir=..\..\dist
OutputBaseFilename=birzha-setup

[Languages]
Name: "ru"; MessagesFile: "compiler:Languages\Russian.isl"
Name: "en"; MessagesFile: "compiler:Default.isl"

[Files]
Source: "..\..\dist\birzha\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\Birzha"; Filename: "{app}\birzha-terminal.exe"
